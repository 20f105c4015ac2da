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
  /** Given the values at the step's start: for each part, a distance that is negative once it has changed. */
  distances(start: Values): (values: Values) => Real[];
}

/** In tolerances: how far past a loose surface a crossing counts, and how far a sliding run may have strayed. */
const LOOSE = 10;
const STRAYED = 1000;

/**
 * Which side of each `Surface` the run is on. A step is cut where a margin has passed 0 by more than its rounding error,
 * and `settle` then takes the sides from the state. If both sides push toward the surface the run slides along it,
 * until one lets go. It may have strayed to the other side by then, and that `offset` is not taken for a crossing.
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
      margin,
      ...(level ? [g.sub(margin, 1), g.add(margin, 1)] : []),
      ...(sliding?.symbol ? [sliding.above, sliding.below].map(rate => g.select(sliding.symbol!, rate, 1)) : [])
    ]);
  }

  get defersSliding(): boolean {
    return !!this.wouldSlide;
  }

  distances(start: Values): (values: Values) => Real[] {
    const { direction } = this.run.clock;
    const bands = this.all.map(({ surface, offset }) => this.bandOf(surface, start).add(offset.get()));
    return values =>
      this.all.map(({ surface, side, slides }, k) => {
        const [margin, sign] = [values.real(surface.margin), side.get()];
        let inside = sign.eq(0).select(margin.abs().neg(), margin.mul(sign)).add(bands[k]);
        if (surface.level) inside = inside.lesser(margin.abs().from(1));
        const distance = margin.isNaN().select(sign.isNaN().select(1, -1), sign.isNaN().select(-1, inside));
        if (!slides) return distance;
        const [above, below] = [surface.sliding!.above, surface.sliding!.below].map(rate =>
          values.real(rate).mul(direction)
        );
        return slides.get().ne(0).select(below.lesser(above.neg()), distance);
      });
  }

  /** Whether a step has passed a flank by this share. */
  passesFlank(path: DenseOutput, share: Real): Bool {
    const { b } = this.run;
    if (!this.all.some(({ surface }) => surface.isFlank)) return b.bool(false);
    const distances = this.distances(path.at(b.real(0)))(path.at(share));
    return b.any(distances.filter((_, k) => this.all[k].surface.isFlank).map(distance => distance.lt(0)));
  }

  /** Takes the sides from the state. `h` is about the size of the step that led here. */
  settle(h: Real): void {
    const { run } = this;
    const { b, clock, bounds } = run;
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
        const isOn = margin
          .abs()
          .le(values.real(bounds.tolerance(surface.margin)).mul(slid.select(STRAYED, 0)).max(0).add(located));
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

  private bandOf({ margin, isLoose }: Surface, values: Values): Real {
    const { bounds } = this.run;
    const band = roundingOf(this.run, margin, values);
    if (!isLoose) return band;
    const loose = values.real(bounds.tolerance(margin)).mul(LOOSE);
    return band.add(loose.isFinite().select(loose, 0));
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
