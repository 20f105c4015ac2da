import type { Analysis, NameInfo } from '../../../batch';
import { locate } from '../../../language/diagnostics';
import { messageOf } from '../../dom';
import { Latest } from '../../latest';
import type { Setup } from '../../operations';
import type { Host } from '../host';
import type { Reading } from '../operations';
import type { Subject } from '../subject';
import { FROM_PLOTS, type Choices } from './choices';
import { Pins, valueIn, type Pin, type Values } from './pins';
import { Job, Scheduler } from './scheduler';

const NOTICED_MS = 500;
export type Change =
  /** `names` are those whose values are new. */
  | { kind: 'values'; names: string[] }
  | { kind: 'choices'; keys: (keyof Choices)[] }
  /** `release` ends a drag. `readings` are the measures, what follows from the values, and messages. */
  | { kind: 'model' | 'release' | 'pins' | 'readings' };

/** One explorer that shows an exploration. */
export interface Observer {
  /** The drawing of the view that the user is looking at. */
  readonly watched: Job | undefined;
  /** The drawings that a change outdates. */
  outdatedBy(change: Change): Job[];
  render(change: Change): void;
}

/** An exploration as JSON. */
export interface Saved {
  values: Values;
  pins: readonly Pin[];
  choices: Choices;
}

const explorations = new WeakMap<object, Exploration>();
const differ = (a: unknown, b: unknown) => JSON.stringify(a) !== JSON.stringify(b);

/** All that the user has done with one model. Every explorer that follows the model shows this. */
export class Exploration {
  readonly pins = new Pins();
  readonly scheduler = new Scheduler();
  /** The last text that could be read, and what it holds. `version` counts them. */
  known?: { source: Subject['source']; analysis: Analysis; version: number };
  /** The parameters, the start values, and the derived values that the text sweeps. */
  settable = new Map<string, NameInfo>();
  /** What has been moved away from the text's value. */
  values: Values = {};
  choices: Choices = {};
  isDragged = false;
  /** The text's start values and span, under `values`. */
  starts: Values = {};
  span: [number, number] = [NaN, NaN];
  measures: Reading[] = [];
  /** What is wrong with the text, and with the measures. */
  fault = '';
  measureWarnings: string[] = [];
  /** The explorer that was last touched. */
  leader?: Observer;
  onChange?: () => void;
  private readonly observers = new Set<Observer>();
  private readonly reading = new Latest(error => this.report(messageOf(error)));
  private readonly following = new Job(
    signal => this.follow(signal),
    // The views meet the same fault, and say so.
    () => undefined
  );
  private readonly measuring = new Job(
    signal => this.measure(signal),
    error =>
      this.showMeasures(
        this.measures.map(reading => ({ ...reading, value: NaN })),
        [messageOf(error)]
      )
  );

  static of(subject: Subject, host: Host): Exploration {
    const identity = subject.identity ?? subject;
    if (!explorations.has(identity)) explorations.set(identity, new Exploration(subject, host));
    return Object.assign(explorations.get(identity)!, { subject });
  }

  private constructor(
    public subject: Subject,
    private readonly host: Host
  ) {}

  get analysis(): Analysis {
    return this.known!.analysis;
  }

  get saved(): Saved {
    return { values: this.values, pins: this.pins.all, choices: this.choices };
  }

  restore({ values, pins, choices }: Saved): void {
    [this.values, this.pins.all, this.choices] = [values, pins, choices];
    if (this.known) this.adopt(this.known.source, this.known.analysis);
  }

  attach(observer: Observer): void {
    this.observers.add(observer);
    this.leader = observer;
    this.read();
    // What was under way when the last explorer left has been cancelled.
    if (this.known && this.observers.size === 1) this.scheduler.request(this.readings);
  }

  detach(observer: Observer): void {
    this.observers.delete(observer);
    this.isDragged = false;
    if (this.leader === observer) [this.leader] = this.observers;
    if (!this.observers.size) for (const job of [this.following, this.measuring]) this.scheduler.cancel(job);
  }

  /** Takes up the subject's text, if it has changed and has no mistake. */
  read(): void {
    this.reading.run(async () => {
      const wait = setTimeout(() => this.report(this.host.trans.__('Reading the table files…')), NOTICED_MS);
      await Promise.resolve(this.subject.readFiles?.()).finally(() => clearTimeout(wait));
      const { source } = this.subject;
      const before = this.known?.source;
      const keys = Object.keys({ ...source, ...before }) as (keyof typeof source)[];
      if (before && keys.every(key => source[key] === before[key])) return this.report('');
      const analysis = await this.host.engine.ask('analyse', [source]);
      const error = analysis.diagnostics.find(({ severity }) => severity === 'error');
      if (!error) return this.adopt(source, analysis);
      const { span, message } = error;
      this.report(span.keyword === undefined ? `line ${locate(source, span).line}: ${message}` : message);
    });
  }

  /** What to solve, for the sliders' values or for a pin's. */
  setup(pin?: Pin): Setup {
    return {
      ...this.known!.source,
      values: pin ? this.pins.valuesOf(pin) : this.values,
      time: this.choices.span,
      defaults: this.host.engine.defaults,
      isPassing: !pin && this.isDragged
    };
  }

  /** The value that a slider shows, or would show for a pin. */
  valueOf(name: string, { values, starts }: Pick<Pin, 'values' | 'starts'> = this): number {
    const info = this.settable.get(name);
    return valueIn(values, name) ?? (info?.hasFormula ? valueIn(starts, name) : undefined) ?? info?.value ?? NaN;
  }

  isMoved(name: string): boolean {
    return Object.hasOwn(this.values, name);
  }

  labelOf(pin: Pin, most?: number): string {
    return this.pins.labelOf(pin, this.values, this.host.trans.__('as written'), most);
  }

  set(changes: Values, isDragged = false): void {
    this.isDragged = isDragged;
    this.values = { ...this.values, ...changes };
    this.emit({ kind: 'values', names: Object.keys(changes) });
  }

  /** Replaces all values. What is left out goes back to the text's. */
  replace(values: Values): void {
    const names = this.pins.differences(this.values, values);
    [this.values, this.isDragged] = [values, false];
    this.emit({ kind: 'values', names });
  }

  unset(name: string): void {
    this.replace(Object.fromEntries(Object.entries(this.values).filter(([other]) => other !== name)));
  }

  release(): void {
    if (!this.isDragged) return;
    this.isDragged = false;
    this.emit({ kind: 'release' });
  }

  choose(choices: Choices): void {
    this.choices = { ...this.choices, ...choices };
    this.emit({ kind: 'choices', keys: Object.keys(choices) as (keyof Choices)[] });
  }

  changePins<T>(edit: (pins: Pins) => T): T {
    const outcome = edit(this.pins);
    this.emit({ kind: 'pins' });
    return outcome;
  }

  /** Puts the sliders' values into the text. */
  write(): void {
    const { known, subject } = this;
    const { trans } = this.host;
    if (known?.source.text !== subject.source.text) return this.report(trans.__('Correct the text first.'));
    const left = subject.write!(this.values, known.analysis.names);
    if (!left.length) this.read();
    else
      this.report(trans.__('%1 could not be written: a line with for sets it together with others.', left.join(', ')));
  }

  private get readings(): Job[] {
    const { hasMeasures, hasSpanFormula } = this.analysis;
    const follows = hasSpanFormula || [...this.settable.values()].some(info => info.hasFormula);
    return [...(follows ? [this.following] : []), ...(hasMeasures ? [this.measuring] : [])];
  }

  private adopt(source: Subject['source'], analysis: Analysis): void {
    const [before, old] = [this.known?.analysis, this.settable];
    const settable = ['parameter', 'derived', 'start']
      .flatMap(role => analysis.names.filter(info => info.role === role))
      .filter(({ role, name }) => role !== 'derived' || analysis.swept.includes(name));
    this.settable = new Map(settable.map(info => [info.name, info]));
    // A value that was moved stays, unless the text's own value for it has changed.
    const stays = ({ name, value, hasFormula }: NameInfo) =>
      !before || Object.is(old.get(name)?.value, value) || (hasFormula && old.get(name)?.hasFormula);
    this.values = Object.fromEntries(
      settable.filter(info => this.isMoved(info.name) && stays(info)).map(({ name }) => [name, this.values[name]])
    );
    this.pins.offer(settable);
    if (before) {
      const ranges = (names: NameInfo[]) =>
        names.flatMap(({ name, range, swept }) => (range || swept ? [name, range, swept] : []));
      if (differ(before.plots, analysis.plots)) this.choices = { ...this.choices, ...FROM_PLOTS };
      if (differ(before.span, analysis.span)) this.choices = { ...this.choices, span: undefined };
      if (differ(ranges(before.names), ranges(analysis.names)))
        this.choices = { ...this.choices, scanRanges: undefined };
    }
    this.known = { source, analysis, version: (this.known?.version ?? 0) + 1 };
    for (const job of [this.following, this.measuring]) this.scheduler.cancel(job);
    [this.starts, this.span, this.fault] = [{}, analysis.span, ''];
    if (!analysis.hasMeasures) [this.measures, this.measureWarnings] = [[], []];
    this.emit({ kind: 'model' });
  }

  private report(fault: string): void {
    this.fault = fault;
    this.emit({ kind: 'readings' });
  }

  /** The solver is set to work before the page is touched. */
  private emit(change: Change): void {
    const observers = [...this.observers];
    if (change.kind !== 'readings' && observers.length) {
      const isRead = change.kind === 'choices' ? change.keys.includes('span') : change.kind !== 'pins';
      const jobs = [...(isRead ? this.readings : []), ...observers.flatMap(observer => observer.outdatedBy(change))];
      if (jobs.length) this.scheduler.request(jobs, this.leader?.watched);
    }
    for (const observer of observers) observer.render(change);
    if (change.kind !== 'readings' && !this.isDragged) this.onChange?.();
  }

  private async follow(signal: AbortSignal): Promise<void> {
    const setup = this.setup();
    const { starts, span } = await this.host.engine.ask('starts', [setup]);
    if (signal.aborted) return;
    [this.starts, this.span] = [starts, span];
    // A pin may have been made before these were known.
    for (const pin of this.pins.all) if (!this.pins.differences(pin.values, setup.values).length) pin.starts = starts;
    this.emit({ kind: 'readings' });
  }

  private async measure(signal: AbortSignal): Promise<void> {
    const { readings, warnings } = await this.host.engine.ask('measures', [this.setup()], signal);
    if (!signal.aborted) this.showMeasures(readings, warnings);
  }

  private showMeasures(readings: Reading[], warnings: string[]): void {
    [this.measures, this.measureWarnings] = [readings, warnings];
    this.emit({ kind: 'readings' });
  }
}
