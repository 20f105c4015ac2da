import { isUniform, oncePerObject } from '../../ir';
import type { Experiment } from '../../language';
import { MEASURES, type Counter } from '../../solver';
import { numberAt, type Expr, type Numbers } from '../../symbolic';
import { troubled, type Solved } from '../execute/chunk-solver';
import { methodNames } from '../plan/choose-method';
import type { Evaluate, Plan } from '../plan/plan';
import type { Chunk, Layout, Values } from '../result';
import { countersIn, layoutOf } from './layout';
import { compact, Strided, type Compact, type Extent } from './strided';

/** The position of each measure that is no time, by its symbol. */
const plainCallsIn = oncePerObject(
  (calls: Experiment['calls']) =>
    new Map(calls.flatMap(({ symbol, name }, k) => (MEASURES.get(name)!.isTime ? [] : [[symbol, k] as const])))
);

/** Turns what the kernels wrote into the columns that users see. */
export class Tabulator {
  readonly layout: Layout;
  private readonly counters: Counter[];
  private readonly hasWindows: boolean;

  constructor(private readonly plan: Plan) {
    this.layout = layoutOf(plan);
    this.counters = countersIn(plan);
    this.hasWindows = !!plan.experiment.window;
  }

  chunk(solved: Solved): Chunk<Compact> {
    const { runs } = solved;
    const evaluate = this.plan.evaluator(runs);
    const trajectories = this.trajectories(solved, evaluate);
    // The whole output goes along with a column that lies in it, so it must hold nothing else, or be going anyway.
    const mayView = solved.layout.length <= this.plan.experiment.calls.length || trajectories[2] instanceof Strided;
    return {
      trajectories,
      first: runs[0],
      count: runs.length,
      summary: this.summary(solved, evaluate, mayView),
      stats: [
        this.endTimes(solved, evaluate),
        ...this.counters.map(name => compact(solved.counters.get(name) ?? new Int32Array(runs.length))),
        this.methodsOf(solved),
        compact(solved.isDouble)
      ]
    };
  }

  /** For each row of the summary: the position of its run, and its window. Undefined if a row is a run. */
  rowsOf({ runs }: Solved, evaluate = this.plan.evaluator(runs)) {
    return this.hasWindows ? expand(evaluate('windows'), runs.length) : undefined;
  }

  /** What the kernel wrote for one of its measures, in each row of the summary. */
  callValues(solved: Solved, index: number, rows = this.rowsOf(solved)): Float64Array {
    const { output, layout } = solved;
    const [room, offset] = [layout.length, layout.offset('measures', index)];
    const values = new Float64Array(rows?.owners.length ?? solved.runs.length);
    const { length } = values;
    if (rows)
      for (let row = 0; row < length; row++) values[row] = output[rows.owners[row] * room + offset + rows.ranks[row]];
    else for (let row = 0, at = offset; row < length; row++, at += room) values[row] = output[at];
    return values;
  }

  /** Works out formulas over the measures, for each row of the summary. */
  measuresOf(solved: Solved, rows = this.rowsOf(solved), extra: [Expr, Numbers][] = []): (value: Expr) => Float64Array {
    const { plan } = this;
    const known = new Map<Expr, Numbers>(extra);
    const length = rows?.owners.length ?? solved.runs.length;
    const evaluate = plan.evaluator(rows ? gather(solved.runs, rows.owners) : solved.runs, undefined, known);
    plan.experiment.calls.forEach(({ symbol, name }, index) => {
      const values = this.callValues(solved, index, rows);
      if (MEASURES.get(name)!.isTime) toModelTime(values, evaluate);
      known.set(symbol, values);
    });
    // A comparison would turn the NaN of an unfinished window into a number.
    const unfinished: number[] = [];
    if (rows || !areAllMeasured(solved))
      for (let row = 0; row < length; row++)
        if (rows ? rows.ranks[row] >= solved.windows[rows.owners[row]] : !solved.windows[row]) unfinished.push(row);
    return value => {
      const result = evaluate(plan.formulas.initial(value));
      if (typeof result !== 'number' && !unfinished.length) return result;
      const values = typeof result === 'number' ? new Float64Array(length).fill(result) : result.slice();
      for (const row of unfinished) values[row] = NaN;
      return values;
    };
  }

  private summary(solved: Solved, evaluate: Evaluate, mayView: boolean): Compact[] {
    const { design, experiment, model } = this.plan;
    const rows = this.rowsOf(solved, evaluate);
    const perRow = (values: Numbers) => (rows ? gather(values, rows.owners) : (values as Float64Array));
    let measure: ((value: Expr) => Float64Array) | undefined;
    const { output, layout } = solved;
    // These are written by the kernel just as users will see them.
    const inOutput = mayView && !rows && areAllMeasured(solved) ? plainCallsIn(experiment.calls) : undefined;
    const extent: Extent = [solved.runs.length, layout.length];
    const measures = experiment.columns.map(({ value }) => {
      const index = inOutput?.get(value);
      if (index === undefined) return (measure ??= this.measuresOf(solved, rows))(value);
      return new Strided(output, layout.offset('measures', index), extent);
    });

    const edges: Float64Array[] = [];
    if (rows) {
      const inRow = this.plan.evaluator(perRow(solved.runs));
      const [settle, window, count] = [inRow('settle'), inRow('window'), inRow('windows')];
      const end = inRow(this.plan.end);
      for (const side of [0, 1]) {
        const times = toModelTime(
          Float64Array.from(rows.ranks, (rank, row) => numberAt(settle, row) + (rank + side) * numberAt(window, row)),
          inRow
        );
        edges.push(
          times.map((time, row) => (rows.ranks[row] + side === numberAt(count, row) ? numberAt(end, row) : time))
        );
      }
    }
    const runs = perRow(solved.runs);
    return [
      ...(rows ? [runs] : []),
      ...design.axes.flatMap(({ labels = [] }, axis) => labels.map(({ codes }) => design.codes(axis, codes, runs))),
      ...design.names.map(name => perRow(evaluate(model.parameters.get(name)!.symbol))),
      ...edges,
      ...measures,
      statusesOf(solved, rows?.owners)
    ];
  }

  private trajectories({ runs, saved, output, layout }: Solved, evaluate: Evaluate): Compact[] {
    const { plan } = this;
    if (!plan.saved.size) return [new Float64Array(0), new Float64Array(0)];
    const timing = [...(['start', 'direction', 'firstSample', 'every', 'samples'] as const), plan.end].map(evaluate);
    const offsets = plan.problem.saved.map((_, k) => layout.offset('samples', k));
    const [count, room] = [saved[0], layout.length];
    const isFull = areAlike(saved) && count > 0 && offsets[0] + offsets.length * count === room;
    if (isFull && timing.every(value => typeof value === 'number'))
      return [
        new Strided(runs, 0, [runs.length, 1], [count, 0]),
        new Strided(this.savedTimes(timing, 0, new Float64Array(count)), 0, [runs.length, 0], [count, 1]),
        ...offsets.map(offset => new Strided(output, offset, [runs.length, room], [count, 1]))
      ];

    const rows = expand(saved, runs.length);
    const columns = offsets.map(offset => {
      const column = new (output instanceof Float32Array ? Float32Array : Float64Array)(rows.owners.length);
      for (let i = 0, row = 0; i < runs.length; row += saved[i++])
        column.set(output.subarray(i * room + offset, i * room + offset + saved[i]), row);
      return column;
    });
    const times = new Float64Array(rows.owners.length);
    for (let i = 0, row = 0; i < runs.length; row += saved[i++])
      this.savedTimes(timing, i, times.subarray(row, row + saved[i]));
    return [gather(runs, rows.owners), times, ...columns];
  }

  /** Fills in the times of one run's samples. */
  private savedTimes(timing: Numbers[], position: number, times: Float64Array): Float64Array {
    const [start, direction, first, every, samples, end] = timing.map(value => numberAt(value, position));
    const [listed, count] = [this.plan.tables.get('@times'), times.length];
    if (listed) for (let rank = 0; rank < count; rank++) times[rank] = listed[first + rank * direction];
    else for (let rank = 0; rank < count; rank++) times[rank] = start + direction * (first + rank * every);
    if (!listed && count === samples) times[count - 1] = end;
    return times;
  }

  private methodsOf({ link }: Solved): Compact {
    const { methods } = this.plan;
    const names = methodNames(methods);
    const codes = methods.chain.map(({ method }) => names.indexOf(method.name));
    return codes.every((code, k) => code === k) ? compact(link) : link.map(k => codes[k]);
  }

  private endTimes({ elapsed, status }: Solved, evaluate: Evaluate): Compact {
    const end = evaluate(this.plan.end);
    const early = troubled(status);
    if (typeof end === 'number' && !early.length) return Strided.constant(Float64Array.of(end), status.length);
    const times = typeof end === 'number' ? new Float64Array(status.length).fill(end) : end.slice();
    const reached = early.length ? toModelTime(elapsed.slice(), evaluate) : times;
    for (const i of early) times[i] = reached[i];
    return times;
  }
}

/** A chunk as the public API gives it: in plain arrays, and with all measures in f64. */
export function writtenOut(chunk: Chunk<Compact>): Chunk {
  const plain = (column: Compact) => (column instanceof Strided ? column.writtenOut() : column);
  const widened = (column: Compact): Values =>
    column instanceof Strided && column.source instanceof Float32Array
      ? column.writtenOut(Float64Array)
      : plain(column);
  const { summary, trajectories, stats } = chunk;
  return { ...chunk, summary: summary.map(widened), trajectories: trajectories.map(plain), stats: stats.map(plain) };
}

const areAlike = (column: Int32Array) => column.length === 1 || isUniform(column);
const areAllMeasured = ({ windows }: Solved) => areAlike(windows) && windows[0] > 0;

function statusesOf({ status }: Solved, owners?: Int32Array): Compact {
  const { length } = owners ?? status;
  if (isUniform(status)) return Strided.constant(Uint8Array.of(status[0] - 1), length);
  const codes = new Uint8Array(length);
  for (let row = 0; row < length; row++) codes[row] = status[owners ? owners[row] : row] - 1;
  return codes;
}

function toModelTime(elapsed: Float64Array, evaluate: Evaluate): Float64Array {
  const [start, direction] = [evaluate('start'), evaluate('direction')];
  for (let i = 0; i < elapsed.length; i++) elapsed[i] = numberAt(start, i) + numberAt(direction, i) * elapsed[i];
  return elapsed;
}

/** Whose each row is, and which of its run's. */
type Rows = { owners: Int32Array; ranks: Int32Array };

/** Rows for runs that have `counts` each. */
function expand(counts: Numbers | Int32Array, length: number): Rows {
  const countOf = (i: number) => (typeof counts === 'number' ? counts : counts[i]);
  let total = 0;
  for (let i = 0; i < length; i++) total += countOf(i);
  const [owners, ranks] = [new Int32Array(total), new Int32Array(total)];
  for (let i = 0, row = 0; i < length; i++) {
    for (let rank = 0, count = countOf(i); rank < count; rank++, row++) {
      owners[row] = i;
      ranks[row] = rank;
    }
  }
  return { owners, ranks };
}

function gather(values: Numbers, positions: Int32Array): Float64Array {
  const gathered = new Float64Array(positions.length);
  for (let i = 0; i < gathered.length; i++) gathered[i] = numberAt(values, positions[i]);
  return gathered;
}
