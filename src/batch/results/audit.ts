import type { Device, Precision } from '../../ir';
import { kindOf, MEASURES, type Setting } from '../../solver';
import { errorBound, numberAt, Role, type Expr, type Numbers } from '../../symbolic';
import type { Runs } from '../design/design';
import { ChunkSolver, type Solved, type Variation } from '../execute/chunk-solver';
import type { Interruption } from '../execute/interruption';
import { automaticMethods } from '../plan/choose-method';
import { DEFAULTS, type Plan } from '../plan/plan';
import type { Audit, AuditRow, Chunk } from '../result';
import type { Tabulator } from './tabulate';

export const DEFAULT_AUDIT_RUNS = 16;
/** A measure near 0 is judged against this share of its signal's swing. */
const SWING_SHARE = 0.01;
const MAX_SWINGS = 12;
/** How many times the solve's own `max_steps` a reference may take. */
const REFERENCE_STEPS = 4;

/** Solves a few runs again, in f64 at a tighter tolerance, and compares their measures. */
export class Auditor {
  private readonly runs: Runs;
  /** For each measure, the values that the audited runs were given, in order. */
  private readonly given: number[][];
  private readonly threshold: number;

  constructor(
    private readonly plan: Plan,
    private readonly tabulator: Tabulator,
    count: number
  ) {
    const { first, count: size } = plan.part;
    this.runs = plan.design.spread(count).filter(run => run >= first && run < first + size);
    this.given = plan.experiment.columns.map(() => []);
    this.threshold = Math.max(1e-3, 30 * (plan.methods.isFixed ? 0 : (plan.experiment.options.rtol ?? DEFAULTS.rtol)));
  }

  observe({ first, count, summary }: Chunk): void {
    const { columns } = this.tabulator.layout.tables.summary;
    const measures = summary.filter((_, k) => columns[k].role === 'measure');
    const owners = columns[0].role === 'run' ? summary[0] : undefined;
    for (const run of this.runs.filter(number => number >= first && number < first + count)) {
      const [from, to] = owners ? [owners.indexOf(run), owners.lastIndexOf(run) + 1] : [run - first, run - first + 1];
      measures.forEach((values, k) => values.subarray(from, to).forEach(value => this.given[k].push(value)));
    }
  }

  async conclude(
    cpu: Device,
    precision: Precision,
    interruption: Interruption
  ): Promise<Omit<Audit, 'summary'> | undefined> {
    const { plan, tabulator, runs, threshold } = this;
    const { columns } = plan.experiment;
    if (!runs.length || !columns.length) return undefined;
    const signals = [...new Set(plan.problem.measures.flatMap(({ signal }) => signal ?? []))].slice(0, MAX_SWINGS);
    const extremes = signals.flatMap(signal => ['max', 'min'].map(name => ({ name, signal, rank: 0 })));
    const problem = { ...plan.problem, saved: [], measures: [...plan.problem.measures, ...extremes] };
    const solve = async (variation: Variation) => {
      const solver = new ChunkSolver(plan, cpu, 'f64', runs.length, { problem, ...variation });
      try {
        return await solver.solve(runs, 0, interruption);
      } finally {
        solver.close();
      }
    };
    const valuesOf = (solved: Solved) => columns.map(({ value }) => value).map(tabulator.measuresOf(solved));
    const tighter = (factor: number): Variation => {
      const rtol = Math.min(plan.experiment.options.rtol ?? DEFAULTS.rtol, DEFAULTS.rtol);
      const overrides = new Map<Setting, number>([
        ['rtol', Math.max(rtol * factor, 1e-12 * Math.sqrt(factor))],
        ['atolScale', factor],
        ['dt', 0],
        ['dt_min', 0],
        ['max_steps', Math.min(2e9, REFERENCE_STEPS * (plan.experiment.options.max_steps ?? DEFAULTS.max_steps))]
      ]);
      return { overrides, methods: automaticMethods(kindOf(problem)) };
    };

    const best = await solve(tighter(1e-2));
    const reference = valuesOf(best);
    const floors = this.floors(best, signals);
    const rows = tabulator.rowsOf(best);
    const compare = (values: ArrayLike<number>, k: number) => {
      let worst = { error: 0, relative_error: 0, run: runs[0] };
      reference[k].forEach((exact, row) => {
        const position = rows?.owners[row] ?? row;
        // A window that the reference did not finish says nothing.
        if ((rows?.ranks[row] ?? 0) >= best.windows[position] || Object.is(exact, values[row])) return;
        const gap = Math.abs(values[row] - exact);
        const error = Number.isNaN(gap) ? Infinity : gap;
        const relative = error && (error / Math.max(Math.abs(exact), floors[k][row] || 0) || Infinity);
        if (relative > worst.relative_error) worst = { error, relative_error: relative, run: runs[position] };
      });
      return worst;
    };
    const isUnchecked = (k: number) =>
      this.given[k].some(
        (value, row) => !Number.isNaN(value) && (rows?.ranks[row] ?? 0) >= best.windows[rows?.owners[row] ?? row]
      );
    const found = columns.map(({ name }, k): AuditRow => ({
      measure: name,
      ...compare(this.given[k], k),
      verdict: isUnchecked(k) ? 'unchecked' : 'ok'
    }));

    const isLarge = ({ relative_error }: Pick<AuditRow, 'relative_error'>) => relative_error > threshold;
    if (found.some(isLarge)) {
      const inDouble = precision === 'f32' ? valuesOf(await solve({})) : this.given;
      const tightest = valuesOf(await solve(tighter(1e-4)));
      found.forEach((row, k) => {
        if (!isLarge(row)) return;
        const isUnsettled = compare(tightest[k], k).relative_error > threshold / 10;
        row.verdict =
          !isLarge(compare(inDouble[k], k)) && !isUnsettled ? 'precision' : isUnsettled ? 'sensitive' : 'tolerance';
      });
    }
    return interruption() ? undefined : { runs: [...runs], rows: found };
  }

  /** For each measure and row, the size below which it counts as 0. */
  private floors(solved: Solved, signals: Expr[]): Float64Array[] {
    const { plan, tabulator } = this;
    const { graph } = plan.model;
    const rows = tabulator.rowsOf(solved);
    const span = plan.evaluator(solved.runs)('span');
    const least = 1e3 * (typeof plan.experiment.options.atol === 'number' ? plan.experiment.options.atol : 1e-9);
    const sizes = new Map<Expr, [Expr, Numbers]>();
    plan.experiment.calls.forEach(({ symbol, name }, index) => {
      const { unit } = MEASURES.get(name)!;
      const at = plan.problem.measures.length + 2 * signals.indexOf(plan.problem.measures[index].signal!);
      const [most, fewest] =
        at < plan.problem.measures.length ? [] : [at, at + 1].map(k => tabulator.callValues(solved, k, rows));
      const size = tabulator.callValues(solved, index, rows).map((_, row) => {
        const swing = most ? SWING_SHARE * (most[row] - fewest[row]) || 0 : 0;
        return (unit.signal ? swing + least : SWING_SHARE) * numberAt(span, rows?.owners[row] ?? row) ** unit.time;
      });
      sizes.set(symbol, [graph.symbol(`size of ${symbol.name}`, Role.measure), size]);
    });
    const bound = errorBound(graph, node => sizes.get(node)?.[0] ?? (node.roles & Role.measure ? undefined : 0), 0);
    return plan.experiment.columns
      .map(({ value }) => bound(value))
      .map(tabulator.measuresOf(solved, rows, [...sizes.values()]));
  }
}
