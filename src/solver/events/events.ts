import type { Bool, Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import type { Cell } from '../codegen/state-fields';
import type { DenseOutput } from '../numerics/dense-output';
import type { SystemEvent } from '../problem/system';
import { Timer } from './timers';
import type { BreakPoints } from './break-points';
import { Conditions, type Scan } from './conditions';
import type { Surfaces } from './surfaces';

/** This many rounds of events without the clock or the state moving on are a storm. */
const STORM_ROUNDS = 500;

/** Fires the events that are due at an instant. */
export class Events {
  private readonly conditions: Conditions;
  private readonly variables = new Map<Expr, Cell<Extended>>();
  private readonly whens;
  private readonly timers;
  private readonly storm;

  constructor(
    private readonly run: Run,
    private readonly breakPoints: BreakPoints,
    private readonly surfaces: Surfaces
  ) {
    const { fields, system, expressions } = run;
    this.conditions = new Conditions(run);
    for (const { symbol } of system.problem.variables) {
      this.variables.set(symbol, fields.shared.extended(`variable ${symbol.name}`));
      expressions.held.set(symbol, this.variables.get(symbol)!.get);
    }
    this.whens = system.events.flatMap(event =>
      event.condition ? [{ event, condition: event.condition, was: fields.flag(`event ${event.key}`) }] : []
    );
    this.timers = system.events.flatMap(event => (event.count ? [new Timer(run, event, event.count)] : []));
    if (system.events.length) {
      this.storm = {
        rounds: fields.int('rounds'),
        since: fields.extended('last event'),
        isLocated: fields.flag('located'),
        isStuck: fields.flag('stuck')
      };
    }
  }

  get areLocated(): boolean {
    return this.run.system.atoms.length + this.surfaces.margins.length > 0;
  }

  startVariables(): void {
    for (const { symbol, start } of this.run.system.problem.variables)
      this.variables.get(symbol)!.set(this.run.host.extended(start));
    for (const timer of this.timers) timer.start();
  }

  /** Notes what holds as the run starts: a condition that is true by then does not fire, a timer set for then does. */
  arm(): void {
    if (this.timers.length) this.breakPoints.update(-1);
    for (const timer of this.timers) timer.arm();
    this.rearm();
  }

  /** Takes the conditions from the state, without firing any. */
  rearm(): void {
    if (!this.whens.length) return;
    this.breakPoints.update(1);
    this.conditions.reset();
    const values = this.run.here();
    for (const { event, was } of this.whens) was.set(values.bool(event.conditionAtStart!));
  }

  scan(path: DenseOutput): Scan | undefined {
    if (!this.areLocated) return undefined;
    const scan = this.conditions.scan(path, this.whens, this.surfaces);
    return {
      ...scan,
      commit: () => {
        scan.commit();
        this.surfaces.commit(path, scan.share);
        this.storm?.isLocated.set(scan.isEvent);
      }
    };
  }

  /**
   * Brings the frozen switches up to date and fires what is due, round after round, since one event may set off another.
   * `settle` is called in each round, with whether anything has fired just before. Timers count only if `timeMoved`.
   * Returns whether anything fired, and whether one of those stops the run.
   */
  fire(timeMoved: Bool, settle: (afterEvents: Bool) => void): { any: Bool; stops: Bool } {
    const { run, storm, breakPoints } = this;
    const { b, clock, system } = run;
    if (!storm) {
      breakPoints.update(1);
      settle(b.bool(false));
      return { any: b.bool(false), stops: b.bool(false) };
    }
    const [any, stops, again] = [false, false, true].map(value => b.variable(b.bool(value)));
    const fired = system.events.map(event => [event, b.variable(b.bool(false))] as const);
    const checkBounces = this.conditions.watchForBounces(storm.isLocated.get());
    storm.isLocated.set(false);
    const hasMoved = clock.now.get().minus(storm.since.get()).gt(clock.roundoff().mul(16));
    storm.rounds.setIf(hasMoved.and(storm.isStuck.get().not()), 0);

    b.while(
      () => again.get().and(run.isRunning),
      () => {
        for (const timer of this.timers) timer.follow();
        breakPoints.update(1);
        settle(any.get());
        this.conditions.refresh(fired.map(([event, has]) => [event, has.get()]));
        const values = run.here();
        const due = new Map<SystemEvent, Bool>();
        for (const { event, condition, was } of this.whens) {
          due.set(event, values.bool(condition).and(was.get().not()));
          was.set(values.bool(condition));
        }
        const repeats = new Map<SystemEvent, Real>();
        for (const timer of this.timers) {
          repeats.set(timer.event, timer.take(values, timeMoved.and(any.get().not())));
          due.set(timer.event, repeats.get(timer.event)!.gt(0.5));
        }
        for (const [event, has] of fired) {
          has.set(due.get(event)!.and(stops.get().not()));
          b.if(has.get(), () => {
            const times = repeats.get(event);
            if (!times) return this.act(event);
            // Two listed times may coincide.
            run.finish('event_storm', times.gt(STORM_ROUNDS));
            const left = b.variable(times.min(STORM_ROUNDS));
            b.while(
              () => left.get().gt(0.5),
              () => (this.act(event), left.update(count => count.sub(1)))
            );
          });
        }
        stops.update(before => b.any([before, ...fired.flatMap(([event, has]) => (event.stops ? [has.get()] : []))]));
        again.set(b.any(fired.map(([, has]) => has.get())));
        b.if(again.get(), () => {
          any.set(true);
          storm.since.set(clock.now.get());
          storm.rounds.update(count => count.add(1));
          run.finish('event_storm', storm.rounds.get().gt(STORM_ROUNDS));
        });
      }
    );
    storm.isStuck.set(checkBounces());
    return { any: any.get(), stops: stops.get() };
  }

  /** All right sides are worked out before any is assigned. */
  private act({ assignments }: SystemEvent): void {
    const { b, y, system } = this.run;
    const values = this.run.here();
    const results = assignments.map(({ value }) => values.extended(value));
    assignments.forEach(({ target }, k) => {
      if (this.variables.has(target)) this.variables.get(target)!.set(results[k]);
      else y.set(b.index(system.positions.get(target)!), results[k].hi);
      this.run.finish('nonfinite', results[k].hi.isFinite().not());
    });
    this.run.count('events');
  }
}
