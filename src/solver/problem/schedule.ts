import { DYNAMIC, isNumber, Role, type Expr, type Graph } from '../../symbolic';

/** The times of an `at` line. */
export interface Schedule {
  times: Expr[];
  every?: Expr;
  until?: Expr;
}

/** One that may change while a run goes on. Its repeats count from `origins`: a held symbol for each time. */
export interface MovableSchedule extends Schedule {
  origins: Expr[];
}

/** Undefined if nothing can move it. In a run that `isEditable`, every parameter can change. */
export function asMovable(g: Graph, schedule: Schedule, key: string, isEditable: boolean): MovableSchedule | undefined {
  const { times, every, until } = schedule;
  const mayChange = (part?: Expr) => part && (isEditable ? !isNumber(part) : part.roles & DYNAMIC);
  if (![...times, every, until].some(mayChange)) return undefined;
  return { ...schedule, origins: every ? times.map((_, j) => g.symbol(`event ${key} origin ${j}`, Role.held)) : [] };
}

/** How many of a schedule's times have come by `t`. */
export function countOf(g: Graph, { times, every, until }: Schedule): Expr {
  const passed = (time: Expr) => {
    if (!every) return g.apply('le', time, g.time);
    const turns = (at: Expr) => g.div(g.sub(at, time), every);
    // Guarded by selects, so that no break points are made before the first time or after the last.
    const upTo = (at: Expr, slack = 0) =>
      g.select(
        g.apply('le', time, at),
        g.add(g.apply('floor', g.add(turns(g.select(g.apply('le', time, at), at, time)), slack)), 1),
        0
      );
    if (!until) return upTo(g.time);
    const isOver = g.apply('lt', until, g.time);
    return g.select(isOver, upTo(until, END_SLACK), upTo(g.select(isOver, until, g.time)));
  };
  return times.map(passed).reduce(g.add, g.number(0));
}

/** A repeat that misses the `to` end by less than this share of the interval is on it. */
export const END_SLACK = 1e-9;
