import type { Bool, Real } from '../../../ir';
import { isNumber, Role, tangent } from '../../../symbolic';
import type { Moment } from '../../codegen/expressions';
import type { Run } from '../../codegen/run';
import type { Vector } from '../../codegen/vectors';
import { magnitude, partOf, promote, type Scalar } from '../../linear/complex';
import { planElimination } from '../../linear/elimination';
import { KrylovSolver } from '../../linear/krylov';
import { Linearisation, type Base, type Factored, type LinearSolver } from '../../linear/linearisation';
import { LuSolver } from '../../linear/lu';
import type { Dense } from '../../numerics/dense-output';
import { Polynomial } from '../../numerics/polynomial';
import { Unsolvable } from '../../problem/problem';
import type { Scheme, Step, Trial } from '../method';

/** Multiply-adds in one factorization. Past the first, `auto` takes Krylov; past the second, LU is refused. */
const LU_WORK = { preferred: 400_000, most: 4_000_000 };
const MAX_CONSISTENCY_TURNS = 200;

/** What all implicit methods share: the linear algebra, consistent values, and the check on the dense output. */
export abstract class ImplicitScheme implements Scheme {
  readonly makeConsistent?: (time: Moment) => void;
  project?: (time: Moment) => void;
  protected readonly system: Linearisation;
  protected readonly linear: LinearSolver;
  /** The work of one evaluation and one solve, for the choice between loops and unrolled code. */
  protected readonly stageCost: number;

  /** `keptWidths` is for a method that keeps its factors between steps; see `LuSolver`. */
  constructor(
    protected readonly run: Run,
    readonly errorOrder: number,
    keptWidths?: readonly number[]
  ) {
    const { graph, equations, problem } = run.system;

    const operand = problem.states.map((_, i) => graph.symbol(`operand ${i}`, Role.state));
    const system = (this.system = new Linearisation(run, operand));
    const { linear } = run.options;
    const swappable = equations.map(({ mass }, i) => mass.size !== 1 || !mass.has(i) || !isNumber(mass.get(i)!));
    const pattern = equations.map(({ mass }, i) => [...new Set([...mass.keys(), ...system.slopes[i].keys()])]);
    const plan =
      linear === 'krylov'
        ? undefined
        : planElimination(pattern, swappable, linear === 'lu' ? LU_WORK.most : LU_WORK.preferred);
    if (linear === 'lu' && !plan)
      throw new Unsolvable('The LU factors of this model would be too large. Use linear = krylov.', {
        option: 'linear'
      });
    const positions = new Map(problem.states.map(({ symbol }, i) => [symbol, operand[i]]));
    this.linear = plan
      ? new LuSolver(system, plan, swappable, keptWidths)
      : new KrylovSolver(
          system,
          system.rhs.map(tangent(graph, node => positions.get(node) ?? (node.roles & Role.state ? undefined : 0)))
        );
    this.stageCost = system.cost + (plan ? plan.reductions.length + plan.upper.length : Infinity);
    if (system.hasMass) this.makeConsistent = time => this.solveConstraints(time);
  }

  abstract attempt(step: Step, finish: (increment: Vector) => Vector): Trial;

  restart(time: Moment): void {
    const { run, system } = this;
    const f = system.f(time, run.y.get);
    run.count('evaluations');
    if (!system.hasMass) return run.slope.assign(f);
    // An algebraic equation, differentiated, gives its unknown's slope.
    const isAlgebraic = this.algebraicRows(time);
    const byTime = system.byTime && run.vector(system.byTime, time, run.y.get);
    const factored = this.linear.prepare(this.baseAt(time, run.y.get), [[run.b.real(1)]], { isAlgebraic });
    run.slope.assign(
      partOf(
        factored.solve(0, i => [
          isAlgebraic(i)
            .ne(0)
            .select(byTime ? system.tame(byTime(i)) : run.b.real(0), f(i))
        ]),
        0
      )
    );
    run.finish('no_convergence', factored.isSound().not());
  }

  protected get isAdaptive(): boolean {
    return this.run.options.controller !== 'fixed';
  }

  protected baseAt(time: Moment, state: Vector): Base {
    return { time, state, weight: this.run.weights(i => state(i).abs()) };
  }

  protected isFinite(vector: Vector): Bool {
    return this.run.space.reduce(0, (sum, i) => sum.add(vector(i))).isFinite();
  }

  /**
   * The error of the dense output at a share of the step, from how far it is off the equations there. A stiff
   * solution can be exact at the ends of a step that is far too long to interpolate, and only this shows it.
   */
  protected denseError(
    { y, h, time }: Step,
    dense: Dense,
    share: number,
    factored: Factored,
    like: Scalar,
    weight: Vector
  ): Real {
    const { run, system } = this;
    const { b, space } = run;
    const [state, slope] = [space.scratch(), space.scratch()];
    const [at, perTime] = [b.real(share), h.under(1)];
    space.each(i => {
      const curve = new Polynomial([y(i), ...dense(i)]);
      state.set(i, curve.at(at));
      slope.set(i, curve.derivative().at(at).mul(perTime));
    });
    const [f, pushed] = [system.f(time(at), state.get), system.mass(slope.get)];
    const error = factored.solve(0, i => promote(f(i).sub(pushed(i)), like));
    run.count('evaluations');
    return space.meanSquare(i => magnitude(error(i)).mul(weight(i)));
  }

  /** 1 in the rows whose mass is 0 in this run. */
  private algebraicRows(time: Moment): Vector {
    const { graph, equations } = this.run.system;
    const isZero = equations.map(({ mass }) =>
      [...mass.values()].reduce((all, entry) => graph.apply('and', all, graph.apply('eq', entry, 0)), graph.number(1))
    );
    return this.run.vector(isZero, time, this.run.y.get);
  }

  /** Newton's method on the algebraic equations, with M y held as it is. A step that makes matters worse is halved. */
  private solveConstraints(time: Moment): void {
    const { run, system } = this;
    const { b, space, y } = run;
    const isAlgebraic = this.algebraicRows(time);
    const [from, step] = [space.variable(y.get), space.variable()];
    const [best, share] = [b.variable(b.real(Infinity)), b.variable(b.real(1))];
    const [turns, isSolved] = [b.variable(b.int(0)), b.variable(b.bool(false))];
    b.while(
      () => isSolved.get().not().and(turns.get().lt(MAX_CONSISTENCY_TURNS)),
      () => {
        const f = system.f(time, y.get);
        const residual = space.hold(i => isAlgebraic(i).ne(0).select(f(i), 0));
        const size = space.reduce(0, (sum, i) => sum.add(residual(i).abs()));
        const isBetter = size.lt(best.get()).and(size.isFinite());
        turns.update(count => count.add(1));
        run.count('evaluations');
        share.update(before => before.mul(0.5));
        // Halving cannot help with rounding, nor forever.
        b.if(isBetter.or(share.get().lt(1e-4)), () => {
          const base = this.baseAt(time, y.get);
          const factored = this.linear.prepare(base, [[b.real(1)]], { isAlgebraic });
          const change = partOf(
            factored.solve(0, i => [residual(i)]),
            0
          );
          const isUsable = factored.isSound().and(this.isFinite(change));
          from.assign(y.get);
          // At a guess where the slope is 0, as 0 is for z^2 = 4, any way out will do.
          step.assign(i =>
            isUsable.select(change(i), isAlgebraic(i).mul(size.gt(0).select(y.get(i).abs().fma(0.1, 0.1), 0)))
          );
          isSolved.set(size.eq(0).or(isUsable.and(space.meanSquare(i => change(i).mul(base.weight(i))).le(1))));
          best.set(isUsable.select(size, Infinity));
          share.set(1);
          run.count('newton_iterations');
        });
        y.assign(i => step.get(i).fma(share.get(), from.get(i)));
      }
    );
    run.finish('no_convergence', isSolved.get().not());
  }
}
