import { oncePerObject } from '../../ir';
import { keywordSpan, Mistake, type Experiment, type Measurements, type Model } from '../../language';
import { AUTO_ATOL, settingOf, settingSymbol, type Problem, type Setting } from '../../solver';
import { evaluator, numberAt, Role, symbolsIn, type Expr, type Numbers, type Operand } from '../../symbolic';
import { Design, runRange, type Runs } from '../design/design';
import type { Request } from '../request';
import { boundRequirements } from './bounds';
import { chooseMethods, DEFAULT_RTOL, type MethodChoice } from './choose-method';
import { warnOfDoubts } from './doubts/warn';
import { formulasOf, type Formulas } from './formulas';
import { readInputs } from './inputs';
import { timedMeasurements } from './measured-times';
import { readRequest, reporting, spanOfOption } from './read-request';
import { warnOfSavedTimes } from './saved-times';
import { checkSize } from './size';
import { timeSettingsOf, type Requirement } from './time-settings';

export const DEFAULTS = {
  rtol: DEFAULT_RTOL,

  max_steps: 1e7,
  safety: 0.9,
  min_gain: 0.2,
  max_gain: 10,
  deadband: 0,
  dt: 0,
  dt_min: 0,
  dt_max: Infinity
};

/** What `atol = auto` means where there is no `rtol` to scale it by. */
const ATOL_WITHOUT_RTOL = 1e-9;

/** Above this many runs, trajectories are saved only when asked for. */
const MAX_RUNS_SAVED_UNASKED = 100;
const SURVEY_RUNS = 1 << 16;
const MAX_FIXED_STEPS = 2e9;

/** Numbers that replace the plan's own, by setting. */
export type Overrides = ReadonlyMap<Setting, number>;
export type Evaluate = (value: Expr | Setting) => Numbers;

/** Everything about a request that does not depend on the device. Making one checks the request. */
export class Plan {
  readonly model: Model;
  readonly experiment: Experiment;
  readonly design: Design;
  readonly formulas: Formulas;
  readonly problem: Problem;
  readonly methods: MethodChoice;
  readonly part: { first: number; count: number };
  readonly saved: Map<string, Expr>;
  readonly measurements: Measurements<Float64Array>[];
  readonly tables: Map<string, Float64Array>;
  /** The symbols whose values differ between runs. */
  readonly varying: Set<string>;
  readonly end: Expr;
  /** The most that any run has, and the sum over all. */
  readonly windows: { most: number; total: number };
  readonly samples: { most: number; total: number };
  readonly longestSpan: number;
  /** Whether no tolerance was set, neither by the user nor as a default of the request. */
  readonly hasDefaultTolerances: boolean;
  /** For the states that have none of their own. */
  private readonly commonAtol: number;
  private readonly settings: Map<Setting, Operand>;

  static of(request: Request): Plan {
    return reporting(request, () => new Plan(request));
  }

  private constructor(readonly request: Request) {
    const { model, experiment } = readRequest(request);
    const { graph } = model;
    const { options, save } = experiment;
    [this.model, this.experiment] = [model, experiment];
    const design = (this.design = new Design(experiment.axes, options.seed ?? 0));
    this.part = request.part ?? { first: 0, count: design.size };
    if (!(this.part.first >= 0 && this.part.count > 0 && this.part.first + this.part.count <= design.size)) {
      throw new Mistake(`There is no such run: they are numbered from 0 to ${design.size - 1}.`, keywordSpan('run'));
    }
    const formulas = (this.formulas = formulasOf(model, [...experiment.values.keys(), ...design.names]));
    this.saved = this.savedValues();
    checkSize(model, experiment, this.saved);

    const inputs = readInputs(model, request, experiment.report);
    this.tables = inputs.tables;
    this.measurements = timedMeasurements(model, experiment, inputs.origin);
    if (save?.at) this.tables.set('@times', save.at.times);
    const { settings, requirements, end } = timeSettingsOf(
      model,
      experiment,
      formulas,
      this.saved.size > 0,
      request.savesFromStart
    );
    this.end = end;
    const commonAtol = options.atol ?? request.defaults?.atol ?? 'auto';
    const toSetting = (atol: number | 'auto') =>
      atol !== 'auto' ? atol : options.rtol === 0 ? ATOL_WITHOUT_RTOL : AUTO_ATOL;
    this.commonAtol = toSetting(commonAtol);
    const atols = experiment.atol.size
      ? model.states.map(({ name }, i) => [`atol ${i}`, toSetting(experiment.atol.get(name) ?? commonAtol)] as const)
      : [];
    const hasAtol = (test: (atol: number) => boolean) =>
      atols.length ? atols.some(([, atol]) => test(atol)) : model.states.length > 0 && test(this.commonAtol);
    this.hasDefaultTolerances = options.rtol === undefined && !hasAtol(atol => atol !== AUTO_ATOL);
    const numbers = (Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]).map(
      name => [name, options[name] ?? DEFAULTS[name]] as const
    );
    this.settings = new Map<Setting, Operand>([
      ...settings,
      ...inputs.extents,
      ...numbers,
      ...atols,
      ['atolScale', 1],
      ['leastAtol', 0]
    ]);
    const isSwept = (value: Operand): boolean =>
      typeof value === 'object' &&
      symbolsIn([value], Role.parameter).some(symbol => {
        const setting = settingOf(symbol);
        return setting ? isSwept(this.settings.get(setting) ?? 0) : design.has(symbol.name);
      });
    this.varying = new Set([
      ...design.names,
      ...[...settings].flatMap(([name, value]) => (isSwept(value) ? [`@${name}`] : []))
    ]);

    const survey = (value: Expr | Setting, visit: (number: number, weight: number, run?: number) => void) => {
      const node = typeof value === 'string' ? settingSymbol(graph, value) : value;
      if (!isSwept(node)) return visit(this.evaluator()(node) as number, this.part.count);
      for (let done = 0; done < this.part.count; done += SURVEY_RUNS) {
        const runs = runRange(this.part.first + done, Math.min(SURVEY_RUNS, this.part.count - done));
        const values = this.evaluator(runs)(node);
        runs.forEach((run, i) => visit(numberAt(values, i), 1, run));
      }
    };
    const extent = (value: Expr | Setting) => {
      const found = { most: 0, total: 0 };
      survey(
        value,
        (number, weight) => ([found.most, found.total] = [Math.max(found.most, number), found.total + number * weight])
      );
      return found;
    };
    const check = ({ holds, span, message }: Requirement) =>
      survey(holds, (truth, _, run) => {
        if (!truth) throw new Mistake(`${message}${run === undefined ? '' : ` (in run ${run})`}.`, span);
      });
    [...requirements, ...(request.startsAtBounds ? [] : boundRequirements(model, formulas))].forEach(check);
    [this.windows, this.samples, this.longestSpan] = [extent('windows'), extent('samples'), extent('span').most];
    if (save?.at && !isSwept(graph.sub(end, settings.get('start')!))) this.checkSavedTimes(save.at);
    if (save?.at && this.saved.size)
      warnOfSavedTimes(experiment, this.samples, this.part.count, extent('direction').most < 1);

    const isExplicit =
      !!formulas.dynamics.rates && formulas.leads.every(lead => !extent(graph.apply('eq', lead, 0)).most);
    this.methods = chooseMethods(request, experiment, {
      kind: isExplicit ? 'ode' : 'dae',
      rates: formulas.dynamics.rates,
      states: model.states.length
    });
    if (this.methods.isFixed && this.longestSpan / options.dt! > MAX_FIXED_STEPS) {
      const steps = (this.longestSpan / options.dt!).toPrecision(2);
      throw new Mistake(
        `A run would take ${steps} steps of this size, and the limit is 2e9. Raise dt.`,
        spanOfOption(experiment, 'dt')
      );
    }
    if (options.rtol === 0 && hasAtol(atol => !atol)) {
      throw new Mistake('rtol and atol cannot both be 0. Raise one.', spanOfOption(experiment, 'rtol'));
    }
    this.problem = {
      ...formulas.dynamics,
      rates: isExplicit ? formulas.dynamics.rates : undefined,
      saved: [...this.saved.values()].map(formulas.running),
      measures: formulas.measures(experiment.calls)
    };
    warnOfDoubts(this, isSwept);
  }

  get warnings(): string[] {
    return [...this.model.report.warnings, ...this.experiment.report.warnings];
  }

  /** The same with room for so many windows, and with other times to save at. */
  revised(windows: number, times?: Float64Array): Plan {
    const { experiment, tables } = this;
    const saving = times && {
      experiment: { ...experiment, save: { at: { times, span: keywordSpan('at') } } },
      tables: new Map(tables).set('@times', times)
    };
    return Object.assign(Object.create(this), { windows: { ...this.windows, most: windows } }, saving);
  }

  withMethods(methods: MethodChoice): Plan {
    return Object.assign(Object.create(this), { methods });
  }

  /** Works out fixed values for some runs; with none given, only those that all runs share. */
  evaluator(runs?: Runs, overrides?: Overrides, known?: ReadonlyMap<Expr, Numbers>): Evaluate {
    const dependsOnRuns = runs && this.design.names.length > 0;
    return dependsOnRuns || overrides || known ? this.newEvaluator(runs, overrides, known) : Plan.sharedEvaluator(this);
  }

  private static readonly sharedEvaluator = oncePerObject((plan: Plan) => plan.newEvaluator());

  private newEvaluator(runs?: Runs, overrides?: Overrides, known?: ReadonlyMap<Expr, Numbers>): Evaluate {
    const { model, experiment, design, settings } = this;
    const valueOf = (setting: Setting): Numbers => {
      const value =
        overrides?.get(setting) ?? settings.get(setting) ?? (setting.startsWith('atol ') ? this.commonAtol : NaN);
      return typeof value === 'object' ? evaluate(value) : value;
    };
    const evaluate = evaluator(
      model.graph,
      symbol => {
        const { name } = symbol;
        const setting = settingOf(symbol);
        if (known?.has(symbol)) return known.get(symbol)!;
        if (setting) return valueOf(setting);
        if (design.has(name)) return runs ? design.column(name, runs) : NaN;
        return experiment.values.get(name) ?? model.parameters.get(name)!.formula.value;
      },
      this.tables
    );
    return value => (typeof value === 'string' ? valueOf(value) : evaluate(value));
  }

  private savedValues(): Map<string, Expr> {
    const { model, experiment, design } = this;
    const plotted = experiment.plots.flatMap(({ signals, formulas }) =>
      [...signals].filter(([name]) => !formulas.some(formula => formula.name === name))
    );
    const all = () => [...model.states.map(({ name, symbol }) => [name, symbol] as const), ...model.observables];
    const { names = experiment.save || design.size <= MAX_RUNS_SAVED_UNASKED ? all() : [] } = experiment.save ?? {};
    return new Map([...names, ...plotted]);
  }

  private checkSavedTimes({ times, span }: NonNullable<NonNullable<Experiment['save']>['at']>): void {
    const evaluate = this.evaluator();
    const ends = [evaluate('start') as number, evaluate(this.end) as number];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const roundoff = 4 * Number.EPSILON * (Math.abs(low) + Math.abs(high));
    const stray = [times[0], times.at(-1)!].find(time => time < low - roundoff || time > high + roundoff);
    if (stray !== undefined)
      throw new Mistake(
        `The time ${stray} is outside the run, from ${ends[0]} to ${ends[1]}. Remove it, or lengthen @time.`,
        span
      );
  }
}
