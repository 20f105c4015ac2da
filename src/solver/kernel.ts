import { ProgramTooLarge, type Precision, type Program, type Slot } from '../ir';
import { exponentialSharer, type Expr } from '../symbolic';
import type { Binding } from './codegen/host-values';
import { MAX_INSTRUCTIONS, rehearsedCalls, writtenCalls, type Call } from './codegen/function-calls';
import { Run } from './codegen/run';
import type { Counter } from './contract/fields';
import type { KernelOptions } from './contract/kernel-options';
import { AtolScaling } from './control/atol-scaling';
import { FeedbackSizer } from './control/feedback-sizer';
import { FixedSizer } from './control/fixed-sizer';
import { Guards } from './control/guards';
import { SeriesSizer } from './control/series-sizer';
import type { StepSizer } from './control/step-size';
import { BreakPoints } from './events/break-points';
import { Events } from './events/events';
import { Surfaces } from './events/surfaces';
import { Invariants } from './linear/invariants';
import { Discontinuities } from './loop/discontinuities';
import { Saving } from './loop/saving';
import { Stepping, type Parts } from './loop/stepping';
import { Tracing } from './loop/tracing';
import { extendForMeasures, Measuring } from './measures/measuring';
import type { Method, Scheme } from './methods/method';
import { withBounds } from './problem/bounds';
import { withMatchedEquations } from './problem/dae-structure';
import { Unsolvable, type Problem } from './problem/problem';
import { System } from './problem/system';
import { Pending } from './status';

/**
 * A program that solves one run, with the routines:
 * - `start`, which sets the start values;
 * - `advance`, which is resumable: each turn takes a step, then deals with whatever is at its end;
 * - for single steps, `rearm`, which takes the conditions from the state.
 *
 * `contract/` declares all that it shares with its caller: fields, settings and the layout of the output.
 */
export interface Kernel {
  program: Program;
  bindings: readonly Binding[];
  /** If any is false, the kernel must be built again as `isLiteral`. */
  premises: readonly Expr[];
  /** The data tables that it reads; those that are its own come with it. */
  tables: ReadonlyMap<string, Float64Array | undefined>;
  fields: ReadonlyMap<string, readonly Slot[]>;
  counters: readonly Counter[];
  /** Whether it has the fields `peak`, `seed` and `unresolved`. */
  scalesAtol: boolean;
  /** Whether it has the field `would slide`. */
  defersSliding: boolean;
  /** With those that measures have added. */
  stateCount: number;
  /** What the user must know of its blind spots. */
  warnings: string[];
}

/** Sharing costs up to a digit, of which f32 has fewer to spare. */
const SHARING = { f32: { multiple: 2, shift: 10 }, f64: { multiple: 8, shift: 30 } };

/** More would swell the kernel. */
const MAX_FLANKS = 128;
const UNWATCHED_FLANKS = `The model has more than ${MAX_FLANKS} smooth pulses whose arguments are curved in t, and a step may pass one unseen. Set dt_max below the width of the narrowest.`;

const UNFOLLOWED_JUMPS =
  'lyapunov() leaves out what a jump in a right side does to nearby solutions. If the right side does jump, smooth it with tanh, or write it as an event.';

function withSharedExponentials(problem: Problem, precision: Precision): Problem {
  const { graph, equations, rates } = problem;
  const share = exponentialSharer(
    graph,
    equations.map(({ rhs }) => rhs),
    SHARING[precision]
  );
  return {
    ...problem,
    equations: equations.map(({ mass, rhs }) => ({ mass, rhs: share(rhs) })),
    rates: rates?.map(share)
  };
}

const TOO_LARGE = `The model compiles to more than ${MAX_INSTRUCTIONS.toLocaleString('en')} instructions, which is the limit. Use fewer terms, events or measures, or save fewer names.`;

function sizerFor(run: Run, scheme: Scheme): StepSizer {
  const { controller } = run.options;
  if (controller === 'fixed') return new FixedSizer(run);
  return controller === 'series' ? new SeriesSizer(run, scheme) : new FeedbackSizer(run, scheme, controller);
}

export function buildKernel(problem: Problem, options: KernelOptions & { method: Method }): Kernel {
  try {
    return assemble(
      problem,
      options,
      writtenCalls(() => assemble(problem, options, rehearsedCalls()))
    );
  } catch (error) {
    throw error instanceof ProgramTooLarge ? new Unsolvable(TOO_LARGE, { equation: 0 }) : error;
  }
}

function assemble(given: Problem, options: KernelOptions & { method: Method }, call: Call): Kernel {
  const bounded = withBounds(given);
  const problem = withSharedExponentials(bounded, options.precision);
  const written = bounded.rates ?? bounded.equations.map(({ rhs }) => rhs);
  const adaptive = options.controller === 'fixed' ? undefined : { written, slides: options.slides };
  const system = new System(withMatchedEquations(extendForMeasures(problem)), options.steps === 'single', adaptive);
  const run = new Run(system, options, call);
  const { b, fields, space } = run;
  // Measures and traces come before break points, since they bring switches of their own.
  const measuring = new Measuring(run);
  const traced = options.traces ? new Saving(run) : undefined;
  const tracing = traced && new Tracing(run, traced);
  const { curved, hazards } = system.dynamics;
  const flanks = hazards?.curvedFlanks ?? [];
  const breakPoints = new BreakPoints(run, [
    ...new Set([...curved, ...system.switches.curved(measuring.followed), ...flanks.slice(0, MAX_FLANKS)])
  ]);
  const surfaces = new Surfaces(run);
  const scheme = options.method.scheme(run);
  const parts: Parts = {
    run,
    measuring,
    breakPoints,
    scheme,
    events: new Events(run, breakPoints, surfaces),
    surfaces,
    guards: hazards && new Guards(run, hazards),
    sizer: sizerFor(run, scheme),
    scaling: run.tolerances.scales && new AtolScaling(run, run.tolerances.scales),
    invariants: Invariants.of(run),
    saving: traced ?? (problem.saved.length ? new Saving(run) : undefined),
    tracing,
    pending: fields.shared.int('pending'),
    carry: options.compensated ? space.field(fields, 'carry') : undefined
  };
  const { events, saving, pending } = parts;
  const stepping = new Stepping(parts);
  const discontinuities = new Discontinuities(parts);

  b.routine('start', () => {
    const starts = system.problem.states.map(({ start }) => start);
    run.y.assign(run.vector(starts, run.clock.moment(), run.y.get));
    events.startVariables();
    saving?.aim();
    tracing?.begin();
    pending.set(Pending.starting);
  });
  const advance = () => {
    b.turns([pending, run.status], () => stepping.turn());
    b.ifAny(pending.get().ne(Pending.none).or(run.isRunning.not()), () => measuring.catchUp());
    b.if(pending.get().ne(Pending.none).and(run.isRunning), () => discontinuities.handle());
    if (saving) b.if(run.isRunning.not(), () => saving.flush());
  };
  b.routine('advance', advance, run.status);
  if (options.steps === 'single') b.routine('rearm', () => events.rearm());

  const tables = new Map([...run.host.tables].map(name => [name, system.tables.get(name)]));
  return {
    // Under error control in f64, no atol is anywhere near a subnormal number. In f32, Newton's residuals may be.
    program: { ...b.finish(), mayFlush: options.controller !== 'fixed' && options.precision === 'f64' },
    bindings: run.host.bindings,
    premises: run.host.premises,
    tables,
    fields: fields.slots,
    scalesAtol: !!parts.scaling,
    defersSliding: surfaces.defersSliding,
    counters: [...run.counters.keys()],
    stateCount: system.size,
    warnings: [
      ...(flanks.length > MAX_FLANKS && options.assumed.dt_max === Infinity ? [UNWATCHED_FLANKS] : []),
      ...(system.size > given.states.length && system.dynamics.surfaces.some(({ jumps }) => jumps)
        ? [UNFOLLOWED_JUMPS]
        : [])
    ]
  };
}
