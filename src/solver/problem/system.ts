import {
  chainFinder,
  CONTINUOUS,
  foldOver,
  isComparison,
  isLogical,
  isNumber,
  postOrder,
  Role,
  substituter,
  type Expr,
  type Graph,
  type Operand
} from '../../symbolic';
import { settingSymbol } from '../contract/settings';
import { rootSoftener } from './domains';
import { dynamicsOf, rateFinder, type Adaptive, type Dynamics } from './dynamics';
import { fingerprinter } from './fingerprint';
import type { Assignment, Equation, Problem, ProblemEvent } from './problem';
import { asMovable, countOf, type MovableSchedule } from './schedule';
import { TimeSwitches } from './time-switches';

/** A comparison within a condition that changes continuously, and so must be located. */
export interface Atom {
  symbol: Expr;
  /** Positive where the comparison holds. */
  margin: Expr;
  holdsAtZero: boolean;
}

export interface SystemEvent extends Omit<ProblemEvent, 'trigger'> {
  /** A `when` fires as this turns true. It holds the symbols of atoms and frozen switches. */
  condition?: Expr;
  /** The same without frozen switches, for the instant of the start. */
  conditionAtStart?: Expr;
  /** An `at` fires each time this changes by one. */
  count?: Expr;
  movable?: MovableSchedule;
}

/** More times than this, all plain numbers, are looked up in a table. */
const MAX_LISTED_TIMES = 8;

/** A problem in the form that the time loop needs: switches frozen, and conditions taken apart. */
export class System {
  readonly graph: Graph;
  readonly switches: TimeSwitches;
  /** The position of each state's symbol. A state that only events change also has a symbol of the role `held`. */
  readonly positions = new Map<Expr, number>();
  readonly equations: Equation[];
  readonly rates?: Expr[];
  readonly dynamics: Dynamics;
  /** The derivative of an expression along the solution. It counts algebraic equations' unknowns as still. */
  readonly rateOf: (root: Expr) => Expr;
  readonly atoms: Atom[] = [];
  readonly events: SystemEvent[];
  /** For each state, symbols for the two distances that `Tolerances` knows by these names. */
  readonly accuracies: Expr[];
  readonly slacks: Expr[];
  readonly tables = new Map<string, Float64Array>();
  readonly fingerprint = fingerprinter();
  private readonly soften: (root: Expr) => Expr;
  private readonly holdStill: (root: Expr) => Expr;
  private readonly atomsOf: (root: Expr) => Expr;

  /** `isEditable` is for a run whose parameters may be set from outside as it goes.  */
  constructor(
    readonly problem: Problem,
    private readonly isEditable: boolean,
    adaptive?: Adaptive
  ) {
    const { graph, states, equations, rates } = problem;
    this.graph = graph;
    this.switches = new TimeSwitches(graph, this.fingerprint);
    [this.accuracies, this.slacks] = ['accuracy', 'slack'].map(name =>
      states.map((_, i) => graph.symbol(`@${name} ${i}`, Role.held))
    );
    const still = new Map<Expr, Expr>();
    states.forEach(({ symbol }, i) => {
      this.positions.set(symbol, i);
      if (!rates || !isNumber(rates[i], 0)) return;
      still.set(symbol, graph.symbol(symbol.name, Role.held));
      this.positions.set(still.get(symbol)!, i);
    });
    this.holdStill = substituter(graph, still);
    this.atomsOf = foldOver<Expr>(
      (node, args) => graph.rebuild(node, args),
      node => (!(node.roles & CONTINUOUS) ? node : isLogical(node.op) ? undefined : this.atom(node))
    );
    const rtol = settingSymbol(graph, 'rtol');
    this.soften = rootSoftener(
      graph,
      this.onLeaves(
        () => 0,
        (state, i) => graph.add(graph.mul(rtol, graph.apply('abs', state)), this.slacks[i])
      )
    );
    const { switches, positions, fingerprint, soften } = this;
    const inTime = (root: Expr) => switches.freeze(this.holdStill(root));
    this.dynamics = dynamicsOf(problem, { switches, positions, fingerprint, soften, inTime }, adaptive);
    this.equations = equations.map(({ mass }, i) => ({ mass, rhs: this.dynamics.sides[i] }));
    this.rates = rates && this.dynamics.sides;
    this.rateOf = rateFinder(problem, positions, this.rates);
    this.events = problem.events.map(event => this.event(event));
  }

  get size(): number {
    return this.problem.states.length;
  }

  /** Whether a right side, or one of `others`, holds a sum or product that is computed in a loop. */
  hasLongChains(others: readonly Expr[]): boolean {
    return [...this.dynamics.sides, ...others].flatMap(chainFinder(this.graph, CONTINUOUS)).length > 0;
  }

  /** An expression for use within a step. */
  inStep = (root: Expr): Expr => this.soften(this.switches.freeze(this.holdStill(root)));

  /** An expression for use at one instant, where `t >= 5` and `t > 5` differ. */
  atInstant = (root: Expr): Expr => this.soften(this.switches.spell(this.holdStill(root)));

  /** A seed for the chain rule: a value for time and for each state, and 0 for all that holds within a step. */
  onLeaves(time: (node: Expr) => Operand, state: (node: Expr, position: number) => Operand) {
    return (node: Expr): Operand | undefined => {
      if (!(node.roles & CONTINUOUS)) return 0;
      if (node === this.graph.time) return time(node);
      if (node.op !== 'symbol') return undefined;
      return this.positions.has(node) ? state(node, this.positions.get(node)!) : 0;
    };
  }

  /** Whether the value of `root` changes when an assignment's target does. */
  dependsOn(root: Expr, assignments: readonly Assignment[]): boolean {
    const targets = new Set(assignments.map(({ target }) => this.holdStill(target)));
    return postOrder([root]).some(node => targets.has(node));
  }

  private atom(test: Expr): Expr {
    const { graph: g, atoms } = this;
    const isOrdering = isComparison(test.op) && test.op[0] === 'l';
    const margin = isOrdering ? g.sub(test.args[1], test.args[0]) : g.select(test, 1, -1);
    const symbol = g.symbol(`atom ${this.fingerprint(test)}`, Role.held);
    atoms.push({ symbol, margin, holdsAtZero: test.op === 'le' });
    return symbol;
  }

  private event({ trigger, assignments, ...rest }: ProblemEvent): SystemEvent {
    const { graph: g } = this;
    const actions = {
      ...rest,
      assignments: assignments.map(({ target, value }) => ({ target, value: this.inStep(value) }))
    };
    if ('condition' in trigger) {
      const { condition } = trigger;
      return {
        ...actions,
        condition: this.atomsOf(this.inStep(condition)),
        conditionAtStart: this.atInstant(condition)
      };
    }
    const { times, every } = trigger;
    if (!every && times.length > MAX_LISTED_TIMES && times.every(time => isNumber(time))) {
      const table = `@event ${rest.key}`;
      this.tables.set(table, Float64Array.from(times, time => time.value).sort());
      return { ...actions, count: this.inStep(g.data('search', table, g.time)) };
    }
    const movable = asMovable(g, trigger, rest.key, this.isEditable);
    const count = countOf(g, movable && every ? { ...trigger, times: movable.origins } : trigger);
    return { ...actions, movable, count: this.inStep(count) };
  }
}
