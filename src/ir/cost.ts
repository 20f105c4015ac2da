/** What can be told of a program's cost without running it, in statements. */
import { oncePerObject } from './cache';
import { blocksOf, type Block, type Node, type Op, type Program, type Statement } from './program';

const sum = (block: Block, cost: (statement: Statement) => number) => block.reduce((all, own) => all + cost(own), 0);

/** The most that one pass through a block takes, leaving out the turns of the loops within it. */
export const passCost = (block: Block): number => sum(block, own => 1 + (own.kind === 'if' ? passCost(own.body) : 0));

/** How often a statement's blocks are likely to be run. */
function likelyPasses(statement: Statement): number {
  if (statement.kind === 'if') return statement.isRare ? 0 : 0.5;
  if (statement.kind === 'repeat') return statement.count.constant ?? statement.usualCount ?? 4;
  return statement.kind === 'while' ? 2 : 1;
}

type Weigh = (statement: Statement) => number;

const likelyCost = (block: Block, weigh: Weigh): number =>
  sum(block, own =>
    blocksOf(own).reduce((all, inner) => all + likelyPasses(own) * likelyCost(inner, weigh), weigh(own))
  );

/** A guess at one turn of a program's main loop: the one in lockstep, if it has one. For a solver, that is a step. */
function ofTurn(newScale: () => Weigh): (program: Program) => number {
  return oncePerObject((program: Program) => {
    const turns = program.routines.flatMap(({ body }) => body.flatMap(own => (own.kind === 'turns' ? own.body : [])));
    const inLockstep = turns.flatMap(own => (own.kind === 'repeat' && own.count.op === 'lockstep' ? own.body : []));
    return Math.max(1, likelyCost(inLockstep.length ? inLockstep : turns, newScale()));
  });
}

export const turnCost = ofTurn(() => () => 1);

/** Against a product's time on a CPU's vectors. Values that are only named, and the counting of loops, take next to none. */
const WEIGHTS: Partial<Record<Op, number>> = { div: 6, sqrt: 8, read: 0, keep: 0, neg: 0, table: 0.3, load: 0.55 };

/** A value that has not been touched for so many operations has left its register, and is loaded again. */
const SPILLED = { after: 48, weight: 0.4 };

/** The same in operations of a CPU, to compare kernels that are made differently. */
export const turnWork = ofTurn(() => {
  const touchedAt = new Map<Node, number>();
  let now = 0;
  return own => {
    if (own.kind !== 'define') return own.kind === 'assign' && !own.index && own.place.slot === undefined ? 0 : 1;
    const { node } = own;
    if (node.type === 'index') return 0.1;
    const spilled = node.args.filter(arg => arg.id >= 0 && now - touchedAt.get(arg)! > SPILLED.after).length;
    for (const touched of [node, ...node.args]) touchedAt.set(touched, now);
    now++;
    return (WEIGHTS[node.op] ?? 1) + SPILLED.weight * spilled;
  };
});
