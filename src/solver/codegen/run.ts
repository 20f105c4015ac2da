import { createBuilder, type Bool, type Builder, type Index, type Int, type Real, type Variable } from '../../ir';
import type { Expr } from '../../symbolic';
import { countersOf, type Counter, type VectorField } from '../contract/fields';
import type { KernelOptions } from '../contract/kernel-options';
import { outputAddresses, type Region } from '../contract/output-layout';
import type { System } from '../problem/system';
import { codeOf, UNFINISHED, type Status } from '../status';
import { Clock } from './clock';
import { ErrorBounds } from './error-bounds';
import { Expressions, type Moment, type Point, type Values } from './expressions';
import { Extended } from './extended';
import { MAX_INSTRUCTIONS, type Call } from './function-calls';
import { HostValues } from './host-values';
import { writeRolled, type SymbolVector } from './loop-rolling';
import { Stages } from './stages';
import { StateFields } from './state-fields';
import { StepDerivatives } from './step-derivatives';
import { Tolerances } from './tolerances';
import { forEach, Space, type Vector, type VectorCell } from './vectors';

/** Above these, vectors become arrays and the stages of a step become a loop. */
const MAX_UNROLLED_STATES = 64;
const MAX_UNROLLED_STEP = 3000;

/** What every part of a kernel works with: one run's state, and the means to compute on it. */
export class Run {
  readonly b: Builder;
  readonly fields: StateFields;
  readonly host: HostValues;
  readonly expressions: Expressions;
  readonly space: Space;
  readonly clock: Clock;
  readonly status: Variable<Int>;
  readonly y: VectorCell;
  /**
   * What the scheme keeps for its next step, and only it may interpret. It is the derivative of `y` just after
   * `Scheme.restart`, except under fixed explicit steps, where it lacks constant factors. Rosenbrock steps leave it stale.
   */
  readonly slope: VectorCell;
  readonly atol: (i: Index) => Real;
  readonly tolerances: Tolerances;
  readonly bounds: ErrorBounds;
  readonly derivatives: StepDerivatives;
  readonly counters: ReadonlyMap<Counter, Variable<Int>>;
  private readonly slacks: SymbolVector;

  constructor(
    readonly system: System,
    readonly options: KernelOptions,
    call: Call
  ) {
    const b = (this.b = createBuilder(options.precision, MAX_INSTRUCTIONS));
    this.fields = new StateFields(b);
    this.host = new HostValues(b, system.graph, options);
    this.expressions = new Expressions(b, system, this.host, call, (roots, point, values) =>
      this.rolled(roots, point, values)
    );
    this.space = new Space(b, system.size, system.size > MAX_UNROLLED_STATES);
    this.clock = new Clock(b, this.host, this.fields);
    this.status = this.fields.shared.int('status');
    this.y = this.space.field(this.fields, 'y' satisfies VectorField);
    this.slope = this.space.field(this.fields, 'slope');
    this.tolerances = new Tolerances(this.host, this.fields, this.space, system, options);
    const { atol, accuracy, slack } = this.tolerances;
    this.atol = atol;
    this.slacks = { positions: new Map(system.slacks.map((symbol, i) => [symbol, i])), vector: slack };
    for (const [symbols, vector] of [
      [system.accuracies, accuracy],
      [system.slacks, slack]
    ] as const)
      symbols.forEach((symbol, i) => this.expressions.held.set(symbol, () => new Extended(vector(b.index(i)))));
    const counters = countersOf({ events: system.events.length > 0, implicit: options.method.isImplicit });
    this.counters = new Map(counters.map(name => [name, this.fields.shared.int(name)]));
    this.bounds = new ErrorBounds(system, b.format.epsilon);
    this.derivatives = new StepDerivatives(system);
  }

  counter(name: Counter): Variable<Int> {
    return this.counters.get(name)!;
  }

  count(name: Counter, amount: Int | number = 1): void {
    this.counter(name).update(total => total.add(amount));
  }

  get isRunning(): Bool {
    return this.status.get().eq(UNFINISHED);
  }

  /** Ends the run where `test` holds, unless it has ended already. */
  finish(status: Status, test: Bool = this.b.bool(true)): void {
    this.status.setIf(test.and(this.isRunning), codeOf(status));
  }

  /** The values at the stored time and state. */
  here(extra?: Point['extra']): Values {
    return this.expressions.at({ time: this.clock.moment(), state: this.y.get, extra });
  }

  /** One expression for each state, as a vector. */
  vector(roots: readonly Expr[], time: Moment, state: Vector, others: readonly SymbolVector[] = []): Vector {
    return this.list(roots, { time, state }, this.space.isLooped, others);
  }

  /** Expressions at a point. If `isLooped` they are put into an array, which a loop can read. */
  list(roots: readonly Expr[], point: Point, isLooped: boolean, others: readonly SymbolVector[] = []): Vector {
    const { b, expressions } = this;
    const sourceOf = (symbol: Expr) => others.find(source => source.positions.has(symbol));
    const extra = (symbol: Expr) => sourceOf(symbol)?.vector(b.index(sourceOf(symbol)!.positions.get(symbol)!));
    if (!isLooped) {
      const values = roots.map(expressions.at({ ...point, extra }).real);
      return i => values[i.constant!];
    }
    if (this.space.isLooped) return this.rolled(roots, { ...point, extra }, undefined, others);
    const array = b.array(Math.max(1, roots.length));
    roots.map(expressions.at({ ...point, extra }).real).forEach((value, i) => array.set(i, value));
    return i => array.get(i);
  }

  /** Expressions at a point, in an array. Those of one shape share a loop. */
  rolled(
    roots: readonly Expr[],
    point: Point,
    values = this.expressions.at(point),
    others: readonly SymbolVector[] = []
  ): Vector {
    const array = this.b.array(Math.max(1, roots.length));
    const states = { positions: this.system.positions, vector: point.state };
    // A loop cannot index a short vector, whose elements are plain values.
    const sources = this.space.isLooped ? [states, ...others, this.slacks] : [];
    writeRolled(this.expressions, roots, point, values, sources, (i, value) => array.set(i, value));
    return i => array.get(i);
  }

  /** For a row of a region of the output, the address in each column. */
  addresses(region: Region, row: Int): (column: Int | number) => Int {
    return outputAddresses(name => this.host.int(name), region, row);
  }

  /** Writes expressions at a point to the output, each at the address for its position. */
  output(roots: readonly Expr[], point: Point, addressOf: (position: Index) => Int): void {
    const { isLooped } = this.space;
    const values = this.list(roots, point, isLooped);
    forEach(this.b, roots.length, isLooped, i => this.b.output(addressOf(i), values(i)));
  }

  /** Room for the stages of a step, each of which costs `cost` beyond its sums. */
  stages(count: number, cost: number, areAlike = false): Stages {
    return new Stages(this.space, count, this.loopsStages(count, cost), areAlike);
  }

  loopsStages(count: number, cost: number, mostUnrolled = MAX_UNROLLED_STEP): boolean {
    return this.space.isLooped || count * (cost + (count * this.space.size) / 2) > mostUnrolled;
  }

  /** `numerator` over the error allowed in each state, given its size. */
  weights(size: Vector, numerator: Real | number = 1): Vector {
    const rtol = this.host.real('rtol');
    return this.space.hold(i => size(i).fma(rtol, this.atol(i)).under(numerator));
  }
}
