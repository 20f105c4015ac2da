import type { Bool, Real } from '../../ir';

export interface Walk {
  from: Real;
  to: Real;
  /** The most stretches to try. */
  limit: number;
  /** Whether a stretch is plain enough to be dealt with whole. It must hold for short enough ones. */
  isSimple(from: Real, to: Real): Bool;
  /** Deals with a simple stretch, or with the start of it. Returns how far it got, and whether to end the walk. */
  visit(from: Real, to: Real): { reached: Real; stop?: Bool };
}

/** Walks from left to right in simple stretches, halving one that is not. Returns how far it got. */
export function walkSimpleStretches({ from, to, limit, isSimple, visit }: Walk): Real {
  const { b } = from;
  const position = b.variable(from);
  const width = b.variable(to.sub(from));
  const tries = b.variable(b.real(0));
  b.while(
    () => position.get().lt(to).and(tries.get().lt(limit)),
    () => {
      const start = position.get();
      const reach = start.add(width.get());
      const end = reach.ge(to).select(to, reach);
      const simple = isSimple(start, end);
      tries.update(count => count.add(1));
      width.set(simple.select(width.get().mul(2), end.sub(start).mul(0.5)));
      b.if(simple, () => {
        const { reached, stop } = visit(start, end);
        position.set(reached);
        if (stop) tries.setIf(stop, limit);
      });
    }
  );
  return position.get();
}

export interface Probe {
  hasChanged: Bool;
  /** Above 0 before the change and below 0 after it, to aim by. */
  margin: Real;
}

/**
 * The first point found at which something has changed, given that it has not at `from` and has at `to`.
 * Regula falsi with the Illinois rule; if that is slow, every other turn halves the bracket, whatever the margins say.
 */
export function locateChange(
  from: Real,
  to: Real,
  marginAtEnd: Real,
  resolution: (at: Real) => Real,
  probe: (at: Real) => Probe
): Real {
  const { b } = from;
  const [low, high] = [b.variable(from), b.variable(to)];
  const [atLow, atHigh] = [b.variable(b.real(0)), b.variable(marginAtEnd)];
  const lastMoved = b.variable(b.real(0));
  const turns = b.variable(b.real(0));
  b.while(
    () => high.get().sub(low.get()).gt(resolution(high.get())).and(turns.get().lt(250)),
    () => {
      const [a, c, turn] = [low.get(), high.get(), turns.get()];
      const clearance = resolution(c).mul(0.5);
      const secant = atLow.get().div(atLow.get().sub(atHigh.get())).fma(c.sub(a), a);
      const isHalving = turn.gt(8).and(turn.mul(0.5).floor().mul(2).eq(turn)).or(secant.isFinite().not());
      // The first turn only fetches the margin at the start, which saves writing the probe twice.
      const at = turn
        .eq(0)
        .select(a, isHalving.select(a.add(c).mul(0.5), secant.clamp(a.add(clearance), c.sub(clearance))));
      const { hasChanged, margin } = probe(at);
      const movesHigh = hasChanged.and(turn.gt(0));
      const side = movesHigh.select(1, -1);
      const damping = side.eq(lastMoved.get()).select(0.5, 1);
      atLow.set(movesHigh.select(atLow.get().mul(damping), margin.max(0)));
      atHigh.set(movesHigh.select(margin, atHigh.get().mul(damping)));
      low.setIf(movesHigh.not(), at);
      high.setIf(movesHigh, at);
      lastMoved.set(turn.eq(0).select(0, side));
      turns.set(turn.add(1));
    }
  );
  return high.get();
}
