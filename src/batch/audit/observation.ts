import { statusOf, type Status } from '../../solver';
import type { Expr } from '../../symbolic';
import type { Solved } from '../execute/chunk-solver';
import type { Plan } from '../plan/plan';
import { isFailure } from '../results/outcome';
import type { Moments, Schedule } from './schedule';

/** One solve of one run, as far as the audit looks at it. */
export interface Observation {
  run: number;
  schedule: Schedule;
  status: Status;
  elapsed: number;
  steps: number;
  isDouble: boolean;
  /** Whether it ended on a stiff method. */
  isStiff: boolean;
  /** For each column of the summary, and each measure that those are made of: its value in each window. */
  columns: number[][];
  calls: number[][];
  /** A signal at the times that the run reached, if it was saved at them. */
  series(signal: Expr, moments: Moments): number[] | undefined;
}

export const hasFinished = ({ status }: Observation): boolean => !isFailure(status);

export const statusAt = ({ status }: Solved, position: number): Status => statusOf(status[position]) ?? 'cancelled';

/** Something that two solves of a run should agree on. A `state` is taken at the probes, and is no part of the result. */
export type Quantity = { name: string } & (
  { kind: 'measure'; column: number } | { kind: 'saved' | 'state'; signal: Expr } | { kind: 'end' }
);

export function quantitiesOf({ experiment, problem, saved }: Plan): Record<Quantity['kind'], Quantity[]> {
  return {
    measure: experiment.columns.map(({ name }, column) => ({ kind: 'measure', name, column })),
    saved: [...saved.keys()].map((name, k) => ({ kind: 'saved', name, signal: problem.saved[k] })),
    state: problem.states.map(({ symbol }) => ({ kind: 'state', name: symbol.name, signal: symbol })),
    end: problem.events.some(({ stops }) => stops) ? [{ kind: 'end', name: 't_end' }] : []
  };
}

export function valuesOf(observation: Observation, quantity: Quantity): number[] {
  if (quantity.kind === 'measure') return observation.columns[quantity.column];
  if (quantity.kind === 'end') return [observation.elapsed];
  return observation.series(quantity.signal, quantity.kind === 'saved' ? 'saved' : 'probes') ?? [];
}
