/** What can be told of a program's cost without running it, in statements. */
import { blocksOf, type Block, type Program, type Statement } from './program';

const sum = (block: Block, cost: (statement: Statement) => number) => block.reduce((all, own) => all + cost(own), 0);

/** The most that one pass through a block takes, leaving out the turns of the loops within it. */
export const passCost = (block: Block): number => sum(block, own => 1 + (own.kind === 'if' ? passCost(own.body) : 0));

/** How often a statement's blocks are likely to be run. */
function likelyPasses(statement: Statement): number {
  if (statement.kind === 'if') return statement.isRare ? 0 : 0.5;
  if (statement.kind === 'repeat') return statement.count.constant ?? 4;
  return statement.kind === 'while' ? 2 : 1;
}

const likelyCost = (block: Block): number =>
  sum(block, own => blocksOf(own).reduce((all, inner) => all + likelyPasses(own) * likelyCost(inner), 1));

const known = new WeakMap<Program, number>();

/** A guess at one turn of a program's main loop: the one in lockstep, if it has one. For a solver, that is a step. */
export function turnCost(program: Program): number {
  if (!known.has(program)) {
    const turns = program.routines.flatMap(({ body }) => body.flatMap(own => (own.kind === 'turns' ? own.body : [])));
    const inLockstep = turns.flatMap(own => (own.kind === 'repeat' && own.count.op === 'lockstep' ? own.body : []));
    known.set(program, Math.max(1, likelyCost(inLockstep.length ? inLockstep : turns)));
  }
  return known.get(program)!;
}
