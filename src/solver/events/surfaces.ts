import type { Bool, Int, Real, Variable } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Values } from '../codegen/expressions';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import type { DenseOutput } from '../numerics/dense-output';
import type { Surface } from '../problem/state-switches';

/** Something that ends a step where it changes. */
export interface Watch {
  /** Between two points at which it is unchanged, one of these must cross 0 twice for it to have changed. */
  margins: Expr[];
  /** At a share of a step, for each part: a distance that is negative once it has changed. */
  distances(path: DenseOutput): (share: Real) => Real[];
}

/** How many tolerances a sliding run may have strayed by. */
const STRAYED = 1000;

/**
 * Which side of each `Surface` the run is on. A step is cut where a margin has passed 0 by more than its rounding error,
 * and `settle` then takes the sides from the state. If both sides push toward the surface the run slides along it,
 * until one lets go. It may have strayed to the other side by then, and that `offset` is not taken for a crossing.
 *
 * A margin that rests within its ripple, or stays within its absolute tolerance, must pass that to throw a jump. So a
 * state that only nears a threshold does not switch, and ever faster switches settle into a chatter that small.
 */
export class Surfaces implements Watch {
  readonly margins: Expr[];
  private readonly all;
  private readonly wouldSlide?: Variable<Int>;

  constructor(private readonly run: Run) {
    const { fields, expressions, system } = run;
    const { graph: g } = system;
    const hold = (symbol: Expr) => {
      const field = fields.real(symbol.name);
      expressions.held.set(symbol, () => new Extended(field.get()));
      return field;
    };
    this.all = system.dynamics.surfaces.map(surface => ({
      surface,
      side: hold(surface.side),
      level: surface.level && hold(surface.level.symbol),
      slides: surface.sliding?.symbol && hold(surface.sliding.symbol),
      offset: fields.real(`${surface.side.name} offset`)
    }));
    if (system.dynamics.surfaces.some(({ sliding }) => sliding && !sliding.symbol))
      this.wouldSlide = fields.shared.int('would slide');
    this.margins = system.dynamics.surfaces.flatMap(({ margin, level, sliding }) => [
      sliding?.symbol ? g.select(sliding.symbol, 1, margin) : margin,
      ...(level ? [g.sub(margin, 1), g.add(margin, 1)] : []),
      ...(sliding?.symbol ? [sliding.above, sliding.below].map(rate => g.select(sliding.symbol!, rate, 1)) : [])
    ]);
  }

  get defersSliding(): boolean {
    return !!this.wouldSlide;
  }

  distances(path: DenseOutput): (share: Real) => Real[] {
    const {
      b,
      clock: { direction }
    } = this.run;
    const [start, end] = [0, 1].map(share => path.at(b.real(share)));
    const bands = this.all.map(({ surface, offset }) => this.bandOf(surface, start).add(offset.get()));
    const zones = this.all.map(({ surface, side }) => {
      if (!surface.jumps) return [];
      const ripple = this.rippleOf(surface, start);
      const atRest = end.real(surface.margin).isWithin(ripple).select(ripple, 0);
      return [atRest, start.real(this.run.bounds.absolute(surface.margin))].map(zone =>
        b.all([zone.isFinite(), start.real(surface.margin).isWithin(zone), side.get().ne(0)]).select(zone, 0)
      );
    });
    return share => {
      const [values, halfway] = [path.at(share), path.at(share.mul(0.5))];
      return this.all.map(({ surface, side, slides }, k) => {
        const [margin, sign] = [values.real(surface.margin), side.get()];
        const band = zones[k].reduce(
          (most, zone) => most.max(halfway.real(surface.margin).isWithin(zone).select(zone, 0)),
          bands[k]
        );
        let inside = sign.eq(0).select(margin.abs().neg(), margin.mul(sign)).add(band);
        if (surface.level) inside = inside.lesser(margin.abs().from(1));
        const distance = margin.isNaN().select(sign.isNaN().select(1, -1), sign.isNaN().select(-1, inside));
        if (!slides) return distance;
        const [above, below] = [surface.sliding!.above, surface.sliding!.below].map(rate =>
          values.real(rate).mul(direction)
        );
        return slides.get().ne(0).select(below.lesser(above.neg()), distance);
      });
    };
  }

  /** Notes how far behind each surface a step ends without having crossed it. */
  commit(path: DenseOutput, share: Real): void {
    if (!this.all.some(({ surface }) => surface.jumps)) return;
    const [values, distances] = [path.at(share), this.distances(path)(share)];
    this.all.forEach(({ surface, side, offset }, k) => {
      const behind = values.real(surface.margin).mul(side.get()).neg();
      if (surface.jumps) offset.setIf(distances[k].ge(0), behind.gt(0).select(behind, 0));
    });
  }

  /** Whether a step has passed a flank by this share. */
  passesFlank(path: DenseOutput, share: Real): Bool {
    const { b } = this.run;
    if (!this.all.some(({ surface }) => surface.isFlank)) return b.bool(false);
    const distances = this.distances(path)(share);
    return b.any(distances.filter((_, k) => this.all[k].surface.isFlank).map(distance => distance.lt(0)));
  }

  /** Takes the sides from the state. `h` is about the size of the step that led here. */
  settle(h: Real): void {
    const { run } = this;
    const { b, clock } = run;
    for (const { surface, side, level, slides, offset } of this.all) {
      let isSameSurface: Bool = b.bool(true);
      if (level) {
        const nearest = run.here().real(surface.level!.of).round();
        isSameSurface = nearest.eq(level.get());
        level.set(nearest);
      }
      const values = run.here();
      const [margin, band, before] = [values.real(surface.margin), this.bandOf(surface, values), side.get()];
      const stays = b.all([
        isSameSurface,
        before.ne(0),
        margin.ne(0),
        margin.mul(before).add(band).add(offset.get()).ge(0),
        margin.add(before).isNaN().not()
      ]);
      let sign = stays.select(
        before,
        margin.isNaN().select(margin, margin.gt(0).select(1, margin.lt(0).select(-1, 0)))
      );
      if (surface.sliding) {
        const [above, below] = [surface.sliding!.above, surface.sliding!.below].map(rate =>
          values.real(rate).mul(clock.direction)
        );
        const slid = slides?.get().ne(0) ?? b.bool(false);
        const located = above
          .abs()
          .max(below.abs())
          .mul(h.fma(4 * b.format.epsilon, clock.resolution))
          .add(band)
          .add(offset.get())
          .mul(16);
        const allowed = values.real(run.bounds.tolerance(surface.margin)).mul(STRAYED);
        const strayed = slid.select(
          allowed.isFinite().select(allowed, 0),
          stays.select(0, this.rippleOf(surface, values).mul(2))
        );
        const isOn = margin.abs().le(located.add(strayed));
        const isCaught = b.all([isOn, below.gt(0), above.lt(0)]);
        if (slides) slides.set(isCaught.select(1, 0));
        else {
          this.wouldSlide!.setIf(isCaught, 1);
          run.finish('max_steps', isCaught);
        }
        sign = slid.and(isOn).select(above.ge(0).select(1, -1), sign);
      }
      side.set(sign);
      const behind = margin.mul(sign).neg();
      offset.set(behind.gt(0).select(behind, 0));
    }
  }

  private bandOf(surface: Surface, values: Values): Real {
    const band = roundingOf(this.run, surface.margin, values);
    return surface.isLoose ? band.add(this.rippleOf(surface, values)) : band;
  }

  private rippleOf({ margin }: Surface, values: Values): Real {
    const ripple = values.real(this.run.bounds.ripple(margin));
    return ripple.isFinite().select(ripple, 0);
  }
}

/** How far rounding may move a margin, generously, and never 0. */
export function roundingOf({ b, bounds }: Run, margin: Expr, values: Values): Real {
  const rounding = values.real(bounds.rounding(margin)).mul(4);
  return rounding
    .isFinite()
    .select(rounding, 0)
    .add(2 ** (b.format.minExponent + 2));
}
