import type { Session } from '../../ir';
import { keywordSpan, ModelError, readCondition, settable } from '../../language';
import { codeOf, fingerprinter, Pending, statusOf, UNFINISHED, type Setting, type Status } from '../../solver';
import { runRange } from '../design/design';
import type { Choice } from '../devices/choice';
import { fallbackWarnings } from '../devices/native-fallback';
import { Plan } from '../plan/plan';
import { reporting } from '../plan/read-request';
import { isFailure } from '../results/outcome';
import { ChunkSolver, handedOver } from './chunk-solver';
import { RunStates } from './run-states';

/** Where a stepper is. It is plain data, so a stepper can be put back to it. */
export interface Snapshot {
  /** Which method of the chain it is on. */
  stage: number;
  fields: [name: string, words: number[]][];
  /** What `set` has changed. */
  values: [name: string, value: number][];
  until?: string;
}

export interface StepperState {
  t: number;
  /** The size that the next step would have. 0 before the first. */
  dt: number;
  state: number[];
  steps: number;
  rejected: number;
  evaluations: number;
  /** Undefined while it is paused on the way. */
  status?: Status;
  samples?: { times: number[]; values: number[]; others?: number[][] };
}

export interface AdvanceOptions {
  /** A condition in the model's language. The stepper stops, with the status `stopped`, where it turns true. */
  until?: string;
  /** Called after each accepted step. Returning true pauses the stepper there. */
  onStep?: (state: StepperState) => boolean | void;
  /** Takes this many evenly spaced samples of a state or observable, and of any others, the last at the end. */
  sample?: { name: string; others?: string[]; count: number };
  signal?: AbortSignal;
}

const ONE_RUN = runRange(0, 1);

/** One run, advanced by hand. It keeps its step size and its first stage between calls. */
export class Stepper {
  private solver!: ChunkSolver;
  /** Undefined until the run has started. */
  private states?: RunStates;
  private link = 0;
  private values = new Map<string, number>();
  private until?: string;
  private readonly start: number;
  private readonly direction: number;

  static async create(plan: Plan, choice: Choice, snapshot?: Snapshot): Promise<Stepper> {
    const stepper = new Stepper(plan, choice);
    if (snapshot) stepper.restore(snapshot);
    else await stepper.advanceTo(stepper.start);
    return stepper;
  }

  private constructor(
    private plan: Plan,
    private readonly choice: Choice
  ) {
    if (plan.design.size > 1) this.fail('sweep', 'A stepper takes one run. Set its values with values=.');
    const evaluate = plan.evaluator();
    [this.start, this.direction] = [evaluate('start') as number, evaluate('direction') as number];
  }

  get state(): StepperState {
    const states = this.states!;
    return {
      steps: states.ints('steps')[0],
      rejected: states.ints('rejected')[0],
      evaluations: states.ints('evaluations')[0],
      state: states.vector('y').map(column => column[0]),
      t: this.start + this.direction * this.elapsed,
      dt: states.reals('dt')[0],
      status: statusOf(states.ints('status')[0])
    };
  }

  get warnings(): string[] {
    return fallbackWarnings(this.choice.device);
  }

  snapshot(): Snapshot {
    const fields = [...this.states!.columns].map(([name, columns]): [string, number[]] => [
      name,
      columns.map(column => column[0])
    ]);
    return { fields, stage: this.link, values: [...this.values], until: this.until };
  }

  restore({ fields, stage, values, until }: Snapshot): void {
    this.states = new RunStates(
      new Map(fields.map(([name, words]) => [name, words.map(word => Float64Array.of(word))]))
    );
    [this.link, this.until] = [stage, until];
    this.replan(new Map(values));
  }

  /** Changes parameters, and states by their plain names. */
  set(changes: Record<string, number>): void {
    const { model, problem } = this.plan;
    const values = new Map(this.values);
    const states = this.states!.at([0]);
    for (const [name, value] of Object.entries(changes)) {
      const position = model.states.findIndex(state => state.name === name);
      if (!Number.isFinite(value)) this.fail('set', `${name} must be a finite number.`);
      if (model.constants.has(name)) this.fail('set', `${name} is a const, and cannot change during a run.`);
      if (position >= 0) states.vector('y')[position].fill(value);
      else
        values.set(
          reporting(model, () => settable(model, name, keywordSpan('set'), 'set')),
          value
        );
      if (problem.variables.some(({ symbol }) => symbol.name === name)) states.setExtended(`variable ${name}`, value);
    }
    this.replan(values);
    states.ints('pending').fill(Pending.edited);
    states.ints('status').fill(codeOf('ok'));
    this.states = states;
  }

  /** Resolves to `ok` if it reached `t`, `stopped` if it met a stop or `until`, or how it failed. */
  async advanceTo(t: number, { until, onStep, sample, signal }: AdvanceOptions = {}): Promise<StepperState> {
    const span = (t - this.start) * this.direction;
    if (!Number.isFinite(t) || span < this.elapsed - 4 * Number.EPSILON * (Math.abs(t) + Math.abs(this.start))) {
      this.fail(
        't',
        `The stepper is at ${this.start + this.direction * this.elapsed}, and cannot go ${this.direction > 0 ? 'back' : 'forward'} to ${t}.`
      );
    }
    const isStarted = !!this.states;
    if (isStarted && isFailure(this.state.status ?? 'ok')) return this.state;
    const { plan, choice } = this;
    const events = until === undefined ? plan.problem.events : [...plan.problem.events, this.stopAt(until)];
    const spent = isStarted ? this.state.steps : 0;
    const overrides = new Map<Setting, number>([
      ['span', span],
      ['max_steps', Math.min(2e9, spent + (plan.evaluator()('max_steps') as number))],
      ['start', this.start]
    ]);
    const names = sample ? [sample.name, ...(sample.others ?? [])] : [];
    const saved = names.map(name => plan.formulas.running(this.signalNamed(name)));
    const [from, every] = [this.elapsed, (span - this.elapsed) / (sample?.count ?? 1)];
    const columns = names.map((): number[] => []);
    const samples = { times: [] as number[], values: columns[0], ...(sample?.others && { others: columns.slice(1) }) };
    if (sample) {
      overrides
        .set('every', every)
        .set('firstSample', from + every)
        .set('samples', sample.count);
      for (const name of ['saved', 'next sample'] as const) this.states?.forget(name);
    }
    const pull = async (session: Session) => {
      const { states, output } = await this.solver.read(this.link, session, true);
      this.states = states;
      for (let k = samples.times.length; sample && k < states.ints('saved')[0]; k++) {
        samples.times.push(this.start + this.direction * (from + (k + 1) * every));
        columns.forEach((column, i) => column.push(output[this.solver.layout.offset('samples', i) + k]));
      }
    };
    this.solver = new ChunkSolver(plan, choice.device, choice.precision, 1, {
      overrides,
      steps: 'single',
      room: { samples: sample?.count },
      problem: { ...plan.problem, events, measures: [], saved }
    });
    try {
      if (this.states) {
        this.states.ints('pending')[0] ||= Pending.arrived;
        this.states.ints('status')[0] = UNFINISHED;
      }
      let session = await this.solver.load(this.link, 0, ONE_RUN, this.states);
      if (isStarted && until !== undefined && until !== this.until) session.call('rearm');
      this.until = until;
      for (let steps = spent; ;) {
        if (onStep) session.turn('advance');
        else while (!(await session.advance('advance', [])) && !signal?.aborted);
        await pull(session);
        if (this.solver.wantsHandOver(this.link, this.states!.ints('status')[0])) {
          session = await this.solver.load(++this.link, 0, ONE_RUN, handedOver(this.states!));
          await pull(session);
        }
        const code = this.states!.ints('status')[0];
        const state = code === codeOf('ok') ? { ...this.state, t } : this.state;
        const isPaused = state.steps > steps && onStep?.(state);
        steps = state.steps;
        if (code || isPaused || signal?.aborted) return sample ? { ...state, samples } : state;
      }
    } finally {
      this.solver.close();
    }
  }

  private get elapsed(): number {
    return this.states?.extended('now')[0] ?? 0;
  }

  private signalNamed(name: string) {
    const { states, observables } = this.plan.model;
    return (
      observables.get(name) ??
      states.find(state => state.name === name)?.symbol ??
      this.fail('sample', `${name} is no state or observable.`)
    );
  }

  private stopAt(until: string) {
    const condition = this.plan.formulas.running(readCondition(this.plan.model, until, 'until'));
    return { trigger: { condition }, assignments: [], stops: true, key: `until ${fingerprinter()(condition)}` };
  }

  private replan(values: Map<string, number>): void {
    const { request } = this.plan;
    if (values.size)
      this.plan = Plan.of({
        ...request,
        options: { ...request.options, values: { ...request.options?.values, ...Object.fromEntries(values) } }
      });
    this.values = values;
  }

  private fail(keyword: string, message: string): never {
    throw ModelError.at(this.plan.model, keywordSpan(keyword), message);
  }
}
