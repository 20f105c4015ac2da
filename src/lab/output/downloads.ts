import { tighteningOf, type Request } from '../../batch';
import { toCsv, type Output } from '../../views';
import { button, h, messageOf } from '../dom';
import type { Services } from '../services';

export interface Downloadable {
  output: Output;
  /** Given only if the output is trusted. */
  request?: Request;
  isTrusted: boolean;
  /** Shows why a file cannot be had. */
  say(message: string): void;
}

function download(blob: Blob, name: string): void {
  const link = h('a', { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Buttons that save the summary, the trajectories and the figure. What an output lacks is solved again. */
export function downloadButtons(
  { trans, engine }: Services,
  { output, request, isTrusted, say }: Downloadable
): HTMLElement[] {
  const { table, info, panels } = output;
  const saving = (label: string, title: string, name: string, make: () => Promise<Blob>) => {
    const element = button(label, title, async () => {
      // Not `disabled`, which would lose the keyboard's focus.
      if (element.ariaBusy) return;
      element.ariaBusy = 'true';
      say('');
      await make().then(
        blob => download(blob, name),
        error => say(messageOf(error))
      );
      element.ariaBusy = null;
    });
    return element;
  };
  const solved = async (name: 'summary' | 'trajectories') => {
    if (!request)
      throw new Error(
        isTrusted
          ? trans.__('This sweep\'s data is not stored in the notebook. Use to_csv(path, "%1") in Python.', name)
          : trans.__('Trust this notebook to solve it again.')
      );
    // The same precision gives the same numbers.
    const precision = info.precision === 'f64' ? 'f64' : 'auto';
    const defaults = { ...engine.defaults, ...request.defaults, precision } as const;
    return engine.ask('csv', [{ ...request, defaults, tightening: tighteningOf(output.tightened, 0) }, name]);
  };
  const stored = async () => new Blob([toCsv([table.columns.map(column => column.name), ...table.rows])]);
  const figure = async () => {
    const { svgOf } = await import('../../views/picture/svg');
    return new Blob([svgOf(panels)], { type: 'image/svg+xml' });
  };

  const isWhole = table.rows.length >= table.totalRows && table.columns.length >= table.totalColumns;
  const again = trans.__('Solves again in the browser, and saves all the rows as CSV');
  const summary = trans.__('Download summary');
  return [
    !isWhole && request
      ? saving(summary, again, 'summary.csv', () => solved('summary'))
      : saving(
          isWhole ? summary : trans.__('Download the first %1 rows', table.rows.length),
          trans.__('Saves the table as CSV'),
          'summary.csv',
          stored
        ),
    ...(output.hasTrajectories === false
      ? []
      : [saving(trans.__('Download trajectories'), again, 'trajectories.csv', () => solved('trajectories'))]),
    ...(panels.length
      ? [saving(trans.__('Download figure'), trans.__('Saves all the figures as one SVG file'), 'figure.svg', figure)]
      : [])
  ];
}
