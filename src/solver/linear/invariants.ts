import type { Bool, Real } from '../../ir';
import type { Run } from '../codegen/run';
import { conservedDifferences, type Invariant } from './conserved';

/** An invariant is off if it misses its constant by this many roundings of its terms. */
const ROUNDINGS = { step: 4, event: 16 };
/** No state is changed by more than this share at once, so none changes sign. */
const MAX_CORRECTION = 0.5;

/**
 * Keeps conserved differences w.y = c. Every method keeps them but for rounding, which is large in the linear solves of
 * long implicit steps. What they lose while the states are large would remain when the states are far smaller than that.
 *
 * After an implicit step, with s = (w.y - c)/sum|w[i]*y[i]|, each y[i] becomes y[i] - s*sign(w[i])*|y[i]|. That restores
 * the sum by the least relative change, and leaves a 0 as it is. An explicit method only carries the constants, for the
 * implicit one that may take over.
 */
export class Invariants {
  private readonly kept;

  /** Undefined if there is nothing to do. */
  static of(run: Run): Invariants | undefined {
    const { system, options } = run;
    if (!system.rates || !(options.method.isImplicit || options.handsOver)) return undefined;
    const { graph, problem } = system;
    const starts = problem.states.map(({ start }) => start);
    // Putting a state back within its bounds changes the sum.
    const found = conservedDifferences(graph, system.rates, starts).filter(
      weights => !problem.bounds.some(({ state }) => weights.has(state))
    );
    return found.length ? new Invariants(run, found) : undefined;
  }

  private constructor(
    private readonly run: Run,
    found: readonly Invariant[]
  ) {
    const { fields, system } = run;
    const assigned = new Set(
      system.events.flatMap(({ assignments }) => assignments.map(({ target }) => system.positions.get(target)))
    );
    this.kept = found.map(weights => ({
      weights,
      isAssigned: [...weights.keys()].some(i => assigned.has(i)),
      constant: fields.real(`invariant ${[...weights.keys()].sort()}`)
    }));
  }

  /** Takes the constants from the state, if it `isGiven` from outside or events have `fired`, and that has changed them. */
  take(isGiven: Bool, fired: Bool): void {
    const { b } = this.run;
    b.if(isGiven.or(fired), () => {
      for (const { weights, isAssigned, constant } of this.kept) {
        const { sum, size } = this.measure(weights);
        const hasChanged = this.isOff(sum.sub(constant.get()), size, ROUNDINGS.event);
        constant.setIf(isAssigned ? hasChanged : hasChanged.and(isGiven), sum);
      }
    });
  }

  /** Call after a step. One that `isCut` ends on a boundary, and is left there. */
  restore(isCut: Bool): void {
    const { b, y, host, options } = this.run;
    if (!options.method.isImplicit) return;
    for (const { weights, constant } of this.kept) {
      const { sum, size } = this.measure(weights);
      const excess = sum.sub(constant.get());
      b.if(this.isOff(excess, size, ROUNDINGS.step).and(size.gt(0)).and(isCut.not()), () => {
        const share = excess.div(size).clamp(-MAX_CORRECTION, MAX_CORRECTION);
        for (const [i, weight] of weights) {
          const value = y.get(b.index(i));
          y.set(b.index(i), value.abs().fma(host.real(weight).gt(0).select(share.neg(), share), value));
        }
      });
    }
  }

  private measure(weights: Invariant): { sum: Real; size: Real } {
    const { b, y, host } = this.run;
    const terms = [...weights].map(([i, weight]) => y.get(b.index(i)).mul(host.real(weight)));
    const total = (parts: Real[]) => parts.reduce((sum, part) => sum.add(part));
    return { sum: total(terms), size: total(terms.map(term => term.abs())) };
  }

  private isOff(excess: Real, size: Real, roundings: number): Bool {
    return excess.abs().gt(size.mul(roundings * this.run.b.format.epsilon));
  }
}
