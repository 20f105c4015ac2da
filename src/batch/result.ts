/** What a solve gives back. */
import type { Label, Plot, Range } from '../language';
import type { Start, Tightening } from './request';

export type Values = Float64Array | Float32Array | Int32Array | Uint8Array;

export interface ColumnInfo {
  name: string;
  role: 'run' | 'time' | 'label' | 'swept' | 'window' | 'measure' | 'status' | 'saved' | 'stat';
  type: 'real' | 'int' | 'category';
  unit?: string;
  /** For a category, whose values are positions in this list. */
  categories?: readonly string[];
  /** For a label: what its words or numbers stand for, if not for themselves. A missing word has the position -1. */
  kind?: Label['kind'];
}

export const TABLES = ['summary', 'trajectories', 'stats'] as const;
export type TableName = (typeof TABLES)[number];

export interface AxisInfo {
  names: string[];
  /** The summary's columns that label its rows. */
  labels?: string[];
  length: number;
  /** How it was written. A `list` may also be a table. */
  kind: 'list' | 'linspace' | 'geomspace' | 'sample';
  /** Those of its names that are spread over a log scale. */
  logarithmic: string[];
}

/** The shape of a result, known before any run is solved. */
export interface Layout {
  /** The runs that are solved, of those in the whole design. */
  part: { first: number; count: number };
  runs: number;
  axes: AxisInfo[];
  /** `rows` is exact, except that failed and stopped runs leave fewer in `trajectories`. */
  tables: Record<TableName, { rows: number; columns: ColumnInfo[] }>;
  /** The name of the run number. `stats` has a row a run and no column for it; so has `summary` without windows. */
  runName: string;
  /** False if the measures are the default ones. */
  hasOwnMeasures: boolean;
  states: number;
  /** Set under `method = auto`. */
  startsOn?: Start;
  /** Seconds that the solve may take. */
  timeout?: number;
  /** Bytes as DataFrames. */
  bytes: number;
  /** Older results have no `logs` or `formulas`. */
  plots: (Pick<Plot, 'of' | 'columns' | 'versus'> & Partial<Pick<Plot, 'logs' | 'formulas'>>)[];
  /** The names that `@data` has measurements of, if any. */
  measured?: { name: string; unit?: string }[];
}

/** Consecutive runs. Each table's columns are in the order of the layout. */
export type Chunk<Column = Values> = { first: number; count: number; tightening?: Tightening } & Record<
  TableName,
  Column[]
>;

export interface Info {
  /** `wasm`, `native` or `webgpu`. Here and below, several are joined by a plus. */
  backend: string;
  device: string;
  /** `f32` or `f64`. */
  precision: string;
  /** The methods that runs ended on. */
  method: string;
  /** Why the automatic choices fell as they did. */
  reason: string;
  compile_s: number;
  solve_s: number;
  /** On WebAssembly: the share of the time that SIMD lanes had a run of their own. */
  lanes_busy?: number;
}

export type Verdict = 'ok' | 'precision' | 'tolerance' | 'sensitive' | 'unchecked';

export interface AuditRow {
  /** The name of a measure, or of a saved value. */
  measure: string;
  error: number;
  relative_error: number;
  /** The run with the largest relative error. */
  run: number;
  verdict: Verdict;
}

export interface Audit {
  runs: number[];
  /** One for each measure. */
  rows: AuditRow[];
  /** One for each saved name, and for `t_end` if an event can stop a run. Older results lack this and the next. */
  trajectories?: AuditRow[];
  /** The cause of each verdict, and its cure. */
  advice?: Partial<Record<Verdict, string>>;
  /** In one line. */
  summary: string;
}

/** Consecutive runs that were solved again, more tightly. */
export interface Tightened {
  first: number;
  count: number;
  tightening: Tightening;
}

export interface Outcome {
  info: Info;
  /** How many runs ended with each status. */
  statuses: Record<string, number>;
  audit?: Audit;
  tightened?: Tightened[];
  /** Mends a fault that showed only after the last chunk. A caller that has handed nothing on solves again with it. */
  remedy?: Tightening;
  /** Doubts about the choice of device, and all warnings: those, the failures and the audit's. */
  doubts: string[];
  warnings: string[];
}

export interface Progress {
  done: number;
  total: number;
  /** Runs a second, and seconds left, once there is something to go by. */
  rate?: number;
  remaining?: number;
}

export interface NamedValue {
  name: string;
  value: number;
  range?: Range;
}

export interface Description {
  states: NamedValue[];
  parameters: NamedValue[];
  derived: NamedValue[];
  constants: NamedValue[];
  observables: string[];
  inputs: string[];
  units: [name: string, unit: string][];
  warnings: string[];
  /** Whether `@save` names what to save. */
  savesNames: boolean;
  /** Where the text or the options ask for it to be solved. */
  backend: string;
  where: 'auto' | 'browser' | 'kernel';
}
