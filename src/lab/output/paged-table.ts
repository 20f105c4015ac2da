import { labelOf, type Output } from '../../views';
import { button, formatNumber, h, table } from '../dom';
import type { Services } from '../services';

const PAGE_ROWS = 5;

/** The stored rows of a summary, a page at a time. `extras` stand beside its buttons. */
export function pagedTable(
  { trans }: Services,
  { columns, rows, totalRows, totalColumns }: Output['table'],
  ...extras: HTMLElement[]
): HTMLElement {
  const [body, position] = [h('div', { class: 'odesweep-scroll' }), h('span', { 'aria-live': 'polite' })];
  let first = 0;
  const turn = (pages: number) => {
    first += pages * PAGE_ROWS;
    const page = rows
      .slice(first, first + PAGE_ROWS)
      .map(row => row.map(cell => (typeof cell === 'number' ? formatNumber(cell) : String(cell))));
    body.replaceChildren(table(trans.__('Summary'), columns.map(labelOf), page));
    const shown = trans.__('Rows %1 to %2 of %3', first + 1, first + page.length, Number(totalRows).toLocaleString());
    position.textContent =
      columns.length < totalColumns ? trans.__('%1, and %2 of %3 columns', shown, columns.length, totalColumns) : shown;
    previous.disabled = !first;
    next.disabled = first + PAGE_ROWS >= rows.length;
  };
  const previous = button(trans.__('Previous'), trans.__('Show the previous rows'), () => turn(-1));
  const next = button(
    trans.__('Next'),
    rows.length < totalRows
      ? trans.__('The notebook stores the first %1 rows', rows.length)
      : trans.__('Show the next rows'),
    () => turn(1)
  );
  turn(0);
  return h(
    'div',
    {},
    body,
    h('div', { class: 'odesweep-row' }, ...(rows.length > PAGE_ROWS ? [previous, next, position] : []), ...extras)
  );
}
