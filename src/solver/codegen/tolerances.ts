import type { Index, Real } from '../../ir';
import type { VectorField } from '../contract/fields';
import type { KernelOptions } from '../contract/kernel-options';
import { settingSymbol } from '../contract/settings';
import type { System } from '../problem/system';
import type { HostValues } from './host-values';
import type { StateFields } from './state-fields';
import type { Space, Vector, VectorCell } from './vectors';

/** Under `atol = auto`, a state of size s gets no more than min(SHARE*rtol*s, MOST). */
const SHARE = 1e-3;
const MOST = 1e-9;

/** What is kept of each state where atol is scaled. `control/atol-scaling.ts` keeps it up to date. */
export interface Scales {
  atol: VectorCell;
  peak: VectorCell;
  /** 0 once the state has shown its own size. Until then it is young. */
  seed: VectorCell;
  /** The largest error of a step while it was young. */
  worst: VectorCell;
}

/** The absolute tolerance of each state. */
export class Tolerances {
  readonly scales?: Scales;
  /** As it was set, or `AUTO_ATOL`. */
  readonly given: Vector;

  constructor(
    private readonly host: HostValues,
    fields: StateFields,
    space: Space,
    { graph, equations }: System,
    { scalesAtol, controller, method }: KernelOptions
  ) {
    this.given = host.row(equations.map((_, i) => settingSymbol(graph, `atol ${i}`)));
    // Fixed explicit steps have no use for a tolerance.
    if (!scalesAtol || (controller === 'fixed' && !method.isImplicit)) return;
    const shared = (name: VectorField) => space.field(fields, name);
    this.scales = {
      peak: shared('peak'),
      seed: shared('seed'),
      atol: space.field(fields, 'atol'),
      worst: space.field(fields, 'worst')
    };
  }

  /** What a step is held to. It is never quite 0, since a state that stays at 0 has no relative error. */
  atol = (i: Index): Real => this.scales?.atol.get(i) ?? this.ofGiven(i);

  /** The error that a state may really have. A young one may be far better than its guessed atol. */
  accuracy = (i: Index): Real => {
    if (!this.scales) return this.atol(i);
    const { seed, worst, peak } = this.scales;
    return seed
      .get(i)
      .gt(0)
      .select(worst.get(i).greater(this.forSize(peak.get(i))), this.atol(i));
  };

  /** A distance from 0 that is nothing beside the state's largest size, however exactly it is being followed. */
  slack = (i: Index): Real =>
    this.scales ? this.atol(i).greater(this.forSize(this.scales.peak.get(i))) : this.atol(i);

  ofGiven(i: Index): Real {
    return this.given(i).mul(this.host.real('atolScale')).greater(this.host.real('leastAtol'));
  }

  forSize(size: Real): Real {
    return size.mul(this.host.real('rtol').mul(SHARE)).lesser(MOST).mul(this.host.real('atolScale'));
  }
}
