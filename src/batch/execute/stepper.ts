import type { Column, Session } from '../../ir';
import { keywordSpan, ModelError, readCondition, settable } from '../../language';
import { codeOf, Pending, STATUSES, type Status } from '../../solver';
import type { Choice } from '../devices/choice';
import { runRange } from '../design/design';
import { reporting } from '../plan/read-request';
import { Plan } from '../plan/plan';
import { ChunkSolver } from './chunk-solver';

/** Where a stepper is. It is plain data, so a stepper can be put back to it. */
export interface Snapshot {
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
  samples?: { times: number[]; values: number[] };
}

export interface AdvanceOptions {
  /** A condition in the model's language. The stepper stops, with the status `stopped`, where it turns true. */
  until?: string;
  /** Called after each accepted step. Returning true pauses the stepper there. */
  onStep?: (state: StepperState) => boolean | void;
  /** Takes this many evenly spaced samples of a state or observable, the last of them at the end. */
  sample?: { name: string; count: number };
  signal?: AbortSignal;
}

const ONE_RUN = runRange(0, 1);

/** One run, advanced by hand. It keeps its step size and its first stage between calls. */
export class Stepper {
  private solver!: ChunkSolver;
  private fields = new Map<string, Column[]>();
  private stage = 0;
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
    const word = (name: string) => this.fields.get(name)![0][0];
    const steps = { steps: word('steps'), rejected: word('rejected'), evaluations: word('evaluations') };
    const state = this.fields.get('y')?.map(column => column[0]) ?? [];
    return {
      ...steps,
      state,
      t: this.start + this.direction * this.elapsed,
      dt: word('dt'),
      status: STATUSES[word('status') - 1]
    };
  }

  snapshot(): Snapshot {
    const fields = [...this.fields].map(([name, columns]): [string, number[]] => [
      name,
      columns.map(column => column[0])
    ]);
    return { fields, stage: this.stage, values: [...this.values], until: this.until };
  }

  restore({ fields, stage, values, until }: Snapshot): void {
    this.fields = new Map(fields.map(([name, words]) => [name, words.map(word => Float64Array.of(word))]));
    [this.stage, this.until] = [stage, until];
    this.replan(new Map(values));
  }

  /** Changes parameters, and states by their plain names. */
  set(changes: Record<string, number>): void {
    const { model } = this.plan;
    const values = new Map(this.values);
    const words: [string, number, number][] = [];
    for (const [name, value] of Object.entries(changes)) {
      const position = model.states.findIndex(state => state.name === name);
      if (!Number.isFinite(value)) this.fail('set', `${name} must be a finite number.`);
      if (model.constants.has(name)) this.fail('set', `${name} is a const, and cannot change during a run.`);
      if (position >= 0) words.push(['y', position, value]);
      else
        values.set(
          reporting(model.text, () => settable(model, name, keywordSpan('set'), 'set')),
          value
        );
      words.push([`variable ${name}`, 0, value], [`variable ${name}`, 1, value - Math.fround(value)]);
    }
    this.replan(values);
    for (const [name, word, value] of words) this.fields.get(name)?.[word]?.fill(value);
    this.fields.get('pending')![0][0] = Pending.edited;
    this.fields.get('status')![0][0] = codeOf('ok');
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
    const isStarted = this.fields.size > 0;
    if (isStarted && !['ok', 'stopped'].includes(this.state.status ?? 'ok')) return this.state;
    const { plan, choice } = this;
    const events = until === undefined ? plan.problem.events : [...plan.problem.events, this.stopAt(until)];
    const spent = isStarted ? this.state.steps : 0;
    const overrides = new Map([
      ['span', span],
      ['max_steps', Math.min(2e9, spent + (plan.evaluator()('max_steps') as number))],
      ['start', this.start]
    ]);
    const saved = sample ? [plan.formulas.running(this.signalNamed(sample.name))] : [];
    const [from, every] = [this.elapsed, (span - this.elapsed) / (sample?.count ?? 1)];
    const samples = { times: [] as number[], values: [] as number[] };
    if (sample) {
      overrides
        .set('every', every)
        .set('firstSample', from + every)
        .set('samples', sample.count)
        .set('sampleRoom', sample.count);
      // The kernel starts these afresh.
      for (const name of ['saved', 'next sample']) this.fields.delete(name);
    }
    const pull = async (session: Session) => {
      const { fields, output } = await this.solver.read(
        this.stage,
        session,
        this.solver.kernel(this.stage).fields.keys(),
        true
      );
      this.fields = fields;
      for (let k = samples.times.length; k < (fields.get('saved')?.[0][0] ?? 0); k++) {
        samples.times.push(this.start + this.direction * (from + (k + 1) * every));
        samples.values.push(output[k]);
      }
    };
    this.solver = new ChunkSolver(plan, choice.device, choice.precision, 1, {
      overrides,
      steps: 'single',
      problem: { ...plan.problem, events, measures: [], saved }
    });
    try {
      if (isStarted) {
        this.fields.get('pending')![0][0] ||= Pending.arrived;
        this.fields.get('status')![0][0] = 0;
      }
      let session = await this.solver.load(this.stage, 0, ONE_RUN, this.fields);
      if (isStarted && until !== undefined && until !== this.until) session.call('rearm');
      this.until = until;
      for (let steps = spent; ;) {
        if (onStep) session.turn('advance');
        else while (!(await session.advance('advance', [])) && !signal?.aborted);
        await pull(session);
        if (this.solver.wantsHandOver(this.stage, this.fields.get('status')![0][0])) {
          session = await this.solver.load(
            this.stage + 1,
            0,
            ONE_RUN,
            await this.solver.handOver(this.stage++, session, [0])
          );
          await pull(session);
        }
        const code = this.fields.get('status')![0][0];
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
    return this.fields.get('now')?.reduce((sum, column) => sum + column[0], 0) ?? 0;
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
    return { trigger: { condition }, assignments: [], stops: true, key: `until ${condition.id}` };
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
    throw ModelError.at(this.plan.model.text, keywordSpan(keyword), message);
  }
}
