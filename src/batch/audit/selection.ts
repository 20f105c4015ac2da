import type { Plan } from '../plan/plan';

/** Every run of a design up to this size is audited, and this many of a larger one. */
const SMALL_DESIGN = 32;
const USUAL_RUNS = 16;
const MOST_SUSPECTS = 5;
/** A part of a job looks for a suspect of its own among so many runs. */
const RUNS_PER_SUSPECT = 500;

/** Which runs are audited. All but `suspects` rests on the design alone, and so is the same for every part of a job. */
export interface Selection {
  /** The runs of the whole design that decide whether it needs a tighter tolerance. */
  pilot: number[];
  /** The runs of this part that are chosen beforehand. */
  planned: number[];
  /** How many more of this part are chosen by how they went. */
  suspects: number;
  /** Whether the pilot is the whole design. */
  isSmall: boolean;
  /** How many runs the whole design gives. */
  size: number;
}

export function selectionFor({ design, part, experiment }: Plan): Selection {
  const { audit = 'auto' } = experiment.options;
  const size = Math.min(design.size, audit !== 'auto' ? audit : design.size > SMALL_DESIGN ? USUAL_RUNS : Infinity);
  const late = size === design.size ? 0 : Math.min(MOST_SUSPECTS, Math.floor(size / 3));
  const early = [...design.spread(size - late)];
  const pilot = early.length > SMALL_DESIGN ? [...design.spread(USUAL_RUNS - MOST_SUSPECTS)] : early;
  const end = part.first + part.count;
  const share = Math.floor((late * end) / design.size) - Math.floor((late * part.first) / design.size);
  const own = audit === 'auto' ? Math.min(late, Math.floor(part.count / RUNS_PER_SUSPECT)) : 0;
  return {
    size,
    pilot,
    planned: early.filter(run => run >= part.first && run < end),
    suspects: Math.max(share, own),
    isSmall: pilot.length === design.size
  };
}
