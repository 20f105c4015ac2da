import type { Bool, Real } from '../../ir';
import { derivative, errorBound, Role, symbolsIn, type Expr } from '../../symbolic';
import type { Values } from '../codegen/expressions';
import type { Run } from '../codegen/run';
import type { DenseOutput } from '../numerics/dense-output';
import type { Polynomial } from '../numerics/polynomial';

/** Local errors add up, and an explicit method at rest wobbles by several tolerances. */
const TOLERANCES = 10;
/** A model's size raises the ripple no further than to that of this `rtol`, or it would hide the signal itself. */
const LOOSE_RTOL = 1e-3;
const ROUNDINGS = 4;
/** The shares of a step at which its defect is taken, its weight, and how far it may raise the ripple. */
const DEFECT = { shares: [0.3, 0.85], weight: 2, most: 300 };
/** Fixed steps may be far shorter than a state's memory, so their rounding counts for this many. */
const FIXED_STEPS = 64;
/** A signal of more states than this is spared the look at their equations. */
const MAX_STATES = 16;

/**
 * How far a signal may move through the solver's error alone. That is the sum of:
 * - the tolerances of its states, and its own rounding;
 * - the rounding of their right sides, which a state near 0 inherits from the larger ones that drive it;
 * - under adaptive explicit steps, the defect h*f(p) - p' of the dense output p. At rest the steps grow to the limit of
 *   stability, where p swings by far more than the error estimate shows, and the defect is as large as that swing.
 */
export class Ripple {
  private readonly step: Expr;
  private readonly inherited: (signal: Expr) => Expr;

  constructor(private readonly run: Run) {
    const { system, bounds, options } = run;
    const { graph: g, rates } = system;
    this.step = g.symbol('ripple step', Role.held);
    // An error e in the right side moves a state by e*h at most, and a stiff one by e/|df/dy|.
    const ofState = (state: Expr, i: number) => {
      const moved = g.mul(bounds.rounding(rates![i]), this.step);
      if (!options.method.isImplicit && options.controller !== 'fixed') return moved;
      return g.div(moved, g.apply('max', 1, g.mul(g.apply('abs', derivative(g, state)(rates![i])), this.step)));
    };
    this.inherited = errorBound(
      g,
      system.onLeaves(() => 0, ofState),
      0
    );
  }

  /** At an instant. */
  at(signal: Expr, values: Values): Real {
    return finite(this.allowed(signal, values).add(values.real(this.run.bounds.rounding(signal)).mul(ROUNDINGS)));
  }

  /** For the part of a step around `share` that `curve` describes. */
  along(signal: Expr, path: DenseOutput, share: Real, curve: Polynomial): Real {
    const { b, options, system } = this.run;
    const step = path.h.mul(options.controller === 'fixed' ? FIXED_STEPS : 1);
    const values = path.at(share, symbol => (symbol === this.step ? step : undefined));
    const isExact = this.isPinned(signal, values).and(curve.steepest().eq(0));
    const own = isExact.select(0, this.at(signal, values));
    if (!system.rates || symbolsIn([signal], Role.state).length > MAX_STATES) return own;
    const least = own.add(finite(values.real(this.inherited(signal))).mul(ROUNDINGS));
    if (options.method.isImplicit || options.controller === 'fixed') return least;

    // Only a signal that hardly moves needs the closer look.
    const swing = curve.at(b.real(1)).sub(curve.terms[0]).abs();
    const ripple = b.variable(least);
    const most = least.mul(DEFECT.most);
    b.if(swing.lt(most), () => {
      b.repeat(DEFECT.shares.length, k => {
        const defect = finite(this.defectOf(signal, path, b.pick(DEFECT.shares, k)).abs());
        ripple.update(before => before.max(defect.mul(DEFECT.weight).min(most)));
      });
    });
    return ripple.get();
  }

  /** Whether no error of the states reaches the signal, as where max or a comparison holds it. */
  isPinned(signal: Expr, values: Values): Bool {
    return this.run.system.switches.isLinear(signal) ? this.run.b.bool(false) : this.allowed(signal, values).eq(0);
  }

  private allowed(signal: Expr, values: Values): Real {
    const { bounds, system, host } = this.run;
    // The error norm is a mean, so one state of many may take more than its tolerance.
    const crowd = host
      .real('rtol')
      .under(LOOSE_RTOL)
      .clamp(1, Math.sqrt(Math.max(1, system.size / 2)));
    return values.real(bounds.tolerance(signal)).mul(crowd.mul(TOLERANCES));
  }

  private defectOf(signal: Expr, path: DenseOutput, share: Real): Real {
    const { b, system, derivatives } = this.run;
    const point = path.at(share);
    const defect = (symbol: Expr) => {
      const i = derivatives.changes.get(symbol);
      if (i === undefined || i < 0) return i === undefined ? undefined : b.real(0);
      return point
        .real(system.rates![i])
        .mul(path.signedStep)
        .sub(path.ofState(b.index(i)).derivative().at(share));
    };
    return path.at(share, defect).real(derivatives.change(signal));
  }
}

const finite = (error: Real) => error.isFinite().select(error, 0);
