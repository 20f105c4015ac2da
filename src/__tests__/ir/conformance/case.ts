/** A program with its inputs, and the calls to make on a session. */
import {
  createBuilder,
  type Builder,
  type Int,
  type Precision,
  type Program,
  type Real,
  type Session,
  type Slot,
  type Variable
} from '../../../ir';

/** A field to read back. The labels and the leeway are for comparing it. */
export interface Watched extends Slot {
  name: string;
  /** What each run was given. */
  given?: number[][];
  /** Whether shaders may round it less well than IEEE 754 does. */
  isRough?: boolean;
}

export interface Case {
  program: Program;
  runs: number;
  outputLength: number;
  inputs: [Slot, number[]][];
  watched: Watched[];
  calls: [method: 'call' | 'turn' | 'advance', routine: string][];
}

/** After each call: a column for each watched field, and then the output. */
export type Trace = ArrayLike<number>[][];

export async function perform(
  session: Session,
  { program, runs, outputLength, inputs, watched, calls }: Case
): Promise<Trace> {
  const slots = watched.map(({ slot, type }) => ({ slot, type }));
  const trace: Trace = [];
  try {
    session.setTable(Float64Array.from([...program.table, 0]));
    session.reset(runs, outputLength);
    for (const [slot, values] of inputs) session.write(slot, Float64Array.from(values));
    for (const [method, routine] of calls) {
      if (method === 'advance') while (!(await session.advance(routine, slots)));
      else session[method](routine);
      const { columns, output } = await session.read(slots, true);
      trace.push([...columns, output]);
    }
  } finally {
    session.close();
  }
  return trace;
}

/** Collects a case while its program is written. */
export class CaseWriter {
  readonly b: Builder;
  private readonly inputs: Case['inputs'] = [];
  private readonly watched: Watched[] = [];
  private readonly calls: Case['calls'] = [];

  constructor(
    precision: Precision,
    readonly runs: number,
    private readonly outputsPerRun = 0
  ) {
    this.b = createBuilder(precision);
  }

  real(name: string, start?: (run: number) => number): Variable<Real> {
    return this.watch(this.given(this.b.field(this.b.real(0)), start), { name });
  }

  int(name: string, start?: (run: number) => number): Variable<Int> {
    return this.watch(this.given(this.b.field(this.b.int(0)), start), { name });
  }

  given<T extends Variable<Real> | Variable<Int>>(field: T, start?: (run: number) => number): T {
    const { slot, type } = field.place;
    if (start) this.inputs.push([{ slot: slot!, type }, Array.from({ length: this.runs }, (_, run) => start(run))]);
    return field;
  }

  watch<T extends Variable<Real> | Variable<Int>>(field: T, labels: Omit<Watched, keyof Slot>): T {
    this.watched.push({ ...labels, slot: field.place.slot!, type: field.place.type });
    return field;
  }

  /** Writes one of the run's own words of output. */
  output(word: Int | number, value: Real): void {
    this.b.output(this.b.run().mul(this.outputsPerRun).add(word), value);
  }

  /** Writes a routine, and calls it. */
  call(body: () => void): this {
    const name = `routine${this.calls.length}`;
    this.b.routine(name, body);
    this.calls.push(['call', name]);
    return this;
  }

  /** Writes a resumable routine, takes some single turns of it, and then all the others. */
  resume(status: Variable<Int>, singleTurns: number, body: () => void): this {
    const name = `routine${this.calls.length}`;
    this.b.routine(name, body, status);
    for (let turn = 0; turn < singleTurns; turn++) this.calls.push(['turn', name]);
    this.calls.push(['advance', name]);
    return this;
  }

  finish(): Case {
    const { runs, inputs, watched, calls } = this;
    return { program: this.b.finish(), runs, outputLength: runs * this.outputsPerRun, inputs, watched, calls };
  }
}
