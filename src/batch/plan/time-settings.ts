import { Mistake, type Experiment, type Model, type Span } from '../../language';
import type { Setting } from '../../solver';
import { settingSymbol } from '../../solver';
import { symbolsIn, Role, type Expr, type Operand } from '../../symbolic';
import type { Formulas } from './formulas';

/** Something that must hold for every run. */
export interface Requirement {
  holds: Expr;
  span: Span;
  message: string;
}

export const DEFAULT_SAMPLES = 1001;
/** A last window or sample interval shorter than this share of the others is rounding. */
const SLIVER = 1e-9;

/** The formulas for when a run starts, ends, measures and saves, and what must hold for them to make sense. */
export function timeSettingsOf(
  { graph: g, events }: Model,
  experiment: Experiment,
  { initial }: Formulas,
  isSaving: boolean,
  savesFromStart = false
) {
  const { save } = experiment;
  const [start, end] = [initial(experiment.start.value), initial(experiment.end.value)];
  if (symbolsIn([start], Role.parameter).includes(settingSymbol(g, 'start'))) {
    throw new Mistake('The start time rests on a start value that rests on it in turn.', experiment.start.span);
  }
  const requirements: Requirement[] = [];
  const require = (holds: Expr, span: Span, message: string) => requirements.push({ holds, span, message });
  const abs = (x: Operand) => g.apply('abs', x);
  const isFinite = (x: Expr) => g.apply('lt', abs(x), Infinity);
  const isPositive = (x: Expr) => g.apply('lt', 0, x);
  require(isFinite(start), experiment.start.span, 'The start time must be a finite number');
  require(isFinite(end), experiment.end.span, 'The end time must be a finite number');

  const isBackward = g.apply('lt', end, start);
  const span = abs(g.sub(end, start));
  const roundoff = g.mul(4 * Number.EPSILON, g.add(abs(start), abs(end)));
  let settle = g.number(0);
  if (experiment.settle) {
    settle = initial(experiment.settle.value);
    require(g.apply('le', 0, settle), experiment.settle.span, 'The time to settle cannot be negative');
    require(g.apply('le', settle, g.add(span, roundoff)), experiment.settle
      .span, 'The time to settle is longer than the run. Shorten it, or lengthen @time');
    settle = g.apply('min', settle, span);
  }
  const measured = g.sub(span, settle);
  const countOf = (length: Expr) =>
    g.neg(g.apply('floor', g.sub(SLIVER, g.div(g.apply('max', g.sub(measured, roundoff), 0), length))));
  const settings = new Map<Setting, Operand>([
    ['start', start],
    ['span', span],
    ['settle', settle],
    ['direction', g.select(isBackward, -1, 1)],
    ['window', 0],
    ['windows', 1],
    ['samples', 0],
    ['firstSample', settle],
    ['every', 0]
  ]);

  if (experiment.window) {
    const window = initial(experiment.window.value);
    require(isPositive(window), experiment.window.span, 'A window must be longer than 0');
    settings.set('window', g.apply('min', window, span)).set('windows', g.apply('max', 1, countOf(window)));
  }
  if (isSaving && save?.at) {
    const from = savesFromStart ? start : g.select(isBackward, g.sub(start, settle), g.add(start, settle));
    const before = g.data('search', '@times', g.sub(g.apply('min', from, end), g.add(roundoff, Number.MIN_VALUE)));
    const upTo = g.data('search', '@times', g.add(g.apply('max', from, end), roundoff));
    settings.set('samples', g.sub(upTo, before)).set('firstSample', g.select(isBackward, g.sub(upTo, 1), before));
  } else if (isSaving) {
    const every = save?.every ? initial(save.every.value) : g.div(measured, DEFAULT_SAMPLES - 1);
    if (save?.every) require(isPositive(every), save.every.span, 'The time between samples must be above 0');
    const samples = save?.every ? g.apply('max', 2, g.add(countOf(every), 1)) : DEFAULT_SAMPLES;
    settings.set('every', g.apply('min', every, span)).set('samples', g.select(isPositive(measured), samples, 1));
  }
  for (const { trigger, span: where } of events) {
    if ('every' in trigger && trigger.every)
      require(isPositive(initial(trigger.every)), where, 'The time between events must be above 0');
  }
  return { settings, requirements, end };
}
