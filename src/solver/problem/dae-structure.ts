import { evaluator, isNumber, jacobian, type Expr } from '../../symbolic';
import { Unsolvable, type Equation, type Problem } from './problem';

/** Turns each row of the mass matrix that is a blend of others into the algebraic equation that it implies. */
function withAlgebraicRows({ graph: g, equations }: Problem): Equation[] {
  // Arbitrary parameters tell entries that always cancel from those that happen to.
  const probe = evaluator(g, symbol => 1.5 + Math.sin(symbol.id));
  const pivots = new Map<number, { order: number; mass: Map<number, Expr>; rhs: Expr }>();
  return equations.map(equation => {
    const mass = new Map(equation.mass);
    let { rhs } = equation;
    for (;;) {
      const [column] = [...mass.keys()]
        .filter(j => pivots.has(j))
        .sort((a, b) => pivots.get(a)!.order - pivots.get(b)!.order);
      const pivot = pivots.get(column);
      if (!pivot) break;
      const factor = g.div(mass.get(column)!, pivot.mass.get(column)!);
      for (const [j, entry] of pivot.mass) {
        const taken = g.mul(factor, entry);
        const rest = g.sub(mass.get(j) ?? 0, taken);
        if (j === column || Math.abs(probe(rest) as number) <= 1e-12 * Math.abs(probe(taken) as number)) mass.delete(j);
        else mass.set(j, rest);
      }
      rhs = g.sub(rhs, g.mul(factor, pivot.rhs));
    }
    if (mass.size) pivots.set([...mass.keys()][0], { order: pivots.size, mass, rhs });
    return mass.size ? equation : { mass, rhs };
  });
}

/** For each column, a row of its own that has an entry in it. Or the first row that can get none. */
function matching(rows: readonly (readonly number[])[]): number[] | number {
  const rowOf = new Array<number>(rows.length).fill(-1);
  const columnOf = [...rowOf];
  for (const first of rows.keys()) {
    // Breadth first, for a chain of rows that can each move on to make room.
    const reachedBy = new Map<number, number>();
    const queue = [first];
    let free = rows[first].includes(first) && rowOf[first] < 0 ? first : -1;
    if (free >= 0) reachedBy.set(first, first);
    for (let next = 0; free < 0 && next < queue.length; next++) {
      for (const column of rows[queue[next]].filter(j => !reachedBy.has(j))) {
        reachedBy.set(column, queue[next]);
        if (rowOf[column] < 0) free = column;
        else queue.push(rowOf[column]);
      }
    }
    if (free < 0) return first;
    while (free >= 0) {
      const row = (rowOf[free] = reachedBy.get(free)!);
      [columnOf[row], free] = [free, columnOf[row]];
    }
  }
  return rowOf;
}

/**
 * Orders the equations so that each determines the state at its position, or its derivative. No such order exists
 * if the index is above 1.
 */
export function withMatchedEquations(problem: Problem): Problem {
  const { graph, states, rates } = problem;
  if (rates) return { ...problem, equations: rates.map((rhs, i) => ({ mass: new Map([[i, graph.number(1)]]), rhs })) };
  const equations = withAlgebraicRows(problem);
  const slopes = jacobian(
    graph,
    equations.map(({ mass, rhs }) => (mass.size ? graph.number(0) : rhs)),
    states.map(state => state.symbol)
  );
  const rowOf = matching(
    equations.map(({ mass }, i) =>
      [...(mass.size ? mass : slopes[i])].flatMap(([j, entry]) => (isNumber(entry, 0) ? [] : [j]))
    )
  );
  if (typeof rowOf !== 'number') return { ...problem, equations: rowOf.map(row => equations[row]) };
  const culprit = equations[rowOf].mass.size ? equations.findIndex(({ mass }) => !mass.size) : rowOf;
  throw new Unsolvable(
    'The index is higher than 1: the algebraic equations do not determine their unknowns. Differentiate the constraint until an unknown appears in it.',
    { equation: culprit < 0 ? rowOf : culprit }
  );
}
