import type { Bool, Index, Real } from '../../ir';
import { CONTINUOUS, Role, type Expr } from '../../symbolic';
import type { Moment, Point, Values } from '../codegen/expressions';
import { encloser } from './intervals';
import { Polynomial } from './polynomial';
import type { Run } from '../codegen/run';
import type { Vector } from '../codegen/vectors';
import type { Extended } from '../codegen/extended';

/** The terms, from the first power up, of a state's polynomial over a step that runs from 0 to 1. */
export type Dense = (i: Index) => Real[];

/**
 * The solution over one step: y + sum(terms[k]*s^(k + 1)) at the time start + s*h, for a share s from 0 to 1.
 */
export class DenseOutput {
  private readonly moment: Moment;

  constructor(
    private readonly run: Run,
    readonly start: Extended,
    readonly h: Real,
    private readonly y: Vector,
    private readonly dense: Dense
  ) {
    this.moment = run.clock.moment(start);
  }

  state(share: Real): Vector {
    return share.constant === 0 ? this.y : i => this.ofState(i).at(share);
  }

  ofState(i: Index): Polynomial {
    return new Polynomial([this.y(i), ...this.dense(i)]);
  }

  at(share: Real, extra?: Point['extra']): Values {
    const offset = share.constant === 0 ? share : share.mul(this.signedStep);
    const ofPath = (symbol: Expr) => {
      const meaning = this.run.derivatives.ofPath.get(symbol);
      if (!Array.isArray(meaning)) return meaning && this.h;
      const curve = this.ofState(this.run.b.index(meaning[0])).derivative();
      return meaning[1] > 1 ? curve.derivative().at(share).div(this.h.square()) : curve.at(share).div(this.signedStep);
    };
    return this.run.expressions.at({
      time: { ...this.moment, offset },
      // Rounded as the stored state will be, so that a shader cannot find a crossing in one place and not in another.
      state: share.constant === 0 ? this.y : i => this.state(share)(i).keep(),
      extra: symbol => extra?.(symbol) ?? ofPath(symbol)
    });
  }

  get signedStep(): Real {
    return this.h.mul(this.run.clock.direction);
  }

  /** The polynomial of an expression that is linear in time and the states. */
  polynomial(linear: Expr): Polynomial {
    const { b } = this.run;
    const { change, changes } = this.run.derivatives;
    const zero = b.real(0);
    const degree = Math.max(
      linear.roles & Role.state ? this.dense(b.index(0)).length : 0,
      linear.roles & Role.time ? 1 : 0
    );
    const term = (k: number) =>
      this.at(zero, symbol => {
        const i = changes.get(symbol);
        return i === undefined ? undefined : i >= 0 ? this.dense(b.index(i))[k] : k ? zero : this.signedStep;
      }).real(change(linear));
    return new Polynomial([this.at(zero).real(linear), ...Array.from({ length: degree }, (_, k) => term(k))]);
  }

  /**
   * Whether each of `margins` crosses 0 once at most between two shares: it keeps its sign, or is monotonic, or
   * moves by less than `slack`. Where no bounds are known, a stretch as short as `blind` passes.
   */
  crossesOnce(margins: readonly Expr[], from: Real, to: Real, slack: (margin: Expr) => Real, blind: Real): Bool {
    const { b, system } = this.run;
    const { change, changes } = this.run.derivatives;
    const steady = this.at(b.real(0));
    const enclose = encloser(node => {
      if (!(node.roles & CONTINUOUS)) return { low: steady.real(node), high: steady.real(node) };
      const i = changes.get(node);
      if (i === -1) return { low: this.signedStep, high: this.signedStep };
      if (i !== undefined) return this.ofState(b.index(i)).derivative().range(from, to);
      return system.switches.isLinear(node) && !this.run.derivatives.holdsChanges(node)
        ? this.polynomial(node).range(from, to)
        : undefined;
    });
    const width = to.sub(from);
    return b.all(
      margins.map(margin => {
        const { low, high, mayJump } = enclose(margin);
        const rate = system.switches.isLinear(margin)
          ? this.polynomial(margin).derivative().range(from, to)
          : enclose(change(margin));
        const isFlat = rate.high.sub(rate.low).mul(width).le(slack(margin));
        const isTame = mayJump.not().and(b.any([rate.low.ge(0), rate.high.le(0), isFlat]));
        return b.any([
          low.gt(0),
          high.lt(0),
          isTame,
          high.sub(low).add(rate.high.sub(rate.low)).isNaN().and(width.le(blind))
        ]);
      })
    );
  }
}
