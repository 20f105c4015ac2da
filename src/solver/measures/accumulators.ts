/** What measures remember about a signal. Measures that need the same accumulator share it. */
import type { Real, Variable } from '../../ir';
import { Extended } from '../codegen/extended';
import type { Accumulator, Scratch } from './definition';

/** A sum that keeps its digits over any number of terms. */
export function longSum(scratch: Scratch, name: string) {
  const total = scratch.real(name);
  const lost = scratch.isCompensated ? scratch.real(name) : undefined;
  return {
    get: () => new Extended(total.get(), lost?.get()),
    reset: () => [total, lost].forEach(word => word?.set(0)),
    add(term: Real, factor: Real | number = 1) {
      if (!lost) return total.update(sum => term.fma(factor, sum));
      const [before, due] = [total.get().keep(), term.fma(factor, lost.get()).keep()];
      total.set(before.add(due).keep());
      lost.set(due.sub(total.get().sub(before).keep()));
    }
  };
}

/** The greatest value if `sign` is 1, the least if it is -1. */
export function extreme(scratch: Scratch, sign: number): Accumulator & { value: Variable<Real> } {
  const value = scratch.real('value');
  return {
    value,
    isOrderless: true,
    open: () => value.set(-sign * Infinity),
    pass: stretch => value.update(best => (sign > 0 ? best.max(stretch.value) : best.min(stretch.value)))
  };
}

export function area(scratch: Scratch): Accumulator & { total(): Real } {
  const sum = longSum(scratch, 'area');
  return {
    total: () => sum.get().hi.add(sum.get().lo),
    open: sum.reset,
    piece: ({ curve, from, to, duration }) => sum.add(curve.mean(from, to), duration)
  };
}

/** The integral of the squared distance from the mean, by Chan's update, so that no large squares cancel. */
export function scatter(scratch: Scratch): Accumulator & { total(): Real } {
  const [mean, squares, covered] = ['mean', 'squares', 'covered'].map(name => longSum(scratch, name));
  return {
    total: () => squares.get().hi.max(0),
    open: () => [mean, squares, covered].forEach(sum => sum.reset()),
    piece({ curve, from, to, duration }) {
      const shape = curve.plus(curve.terms[0].neg());
      const rise = shape.mean(from, to);
      const gap = new Extended(curve.terms[0]).minus(mean.get()).add(rise);
      const before = covered.get().hi;
      const share = duration.gt(0).select(duration.div(before.add(duration)), 0);
      const within = shape.plus(rise.neg()).square().mean(from, to);
      squares.add(within.fma(duration, gap.square().mul(before).mul(share)));
      mean.add(gap.mul(share));
      covered.add(duration);
    }
  };
}

export function firstValue(scratch: Scratch): Accumulator & { value: Variable<Real> } {
  const value = scratch.real('value');
  return { value, open: now => value.set(now()) };
}
