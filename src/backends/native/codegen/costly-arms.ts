import { operandsOf, walk, type Block, type Node, type Statement } from '../../../ir';

/** An `if` whose body defines one arm of a `select`. Where the body is skipped, no active lane reads that `arm`. */
export type Branch = Statement & { kind: 'if'; arm?: Node };

/** A shorter arm costs less than the test, and the jumps that are predicted wrongly. */
const LEAST_COST = 32;
const costOf = ({ op }: Node) => (op === 'div' || op === 'sqrt' ? 8 : 1);
/** Whether an operation gives the same wherever it is computed. */
const canMove = ({ place, op }: Node) => !place && op !== 'lockstep' && op !== 'table' && op !== 'run';

/** One arm of a `select`, or the whole block. */
interface Region {
  outer?: Region;
  depth: number;
  cost: number;
}

function commonRegion(a: Region, b: Region): Region {
  while (a !== b) [a, b] = a.depth > b.depth ? [a.outer!, b] : [a, b.outer!];
  return a;
}

/**
 * A model's `a if c else b` computes both sides. This moves what only one side needs into a branch, which is skipped
 * where no lane takes that side.
 */
export function withCostlyArmsSkipped(block: Block): Block {
  const whole: Region = { depth: 0, cost: 0 };
  const regions = new Map<Node, Region>();
  const arms = new Map<Node, Region[]>();
  const use = (node: Node, region: Region) => regions.set(node, commonRegion(region, regions.get(node) ?? region));
  for (const statement of block.toReversed()) {
    if (statement.kind !== 'define') {
      walk([statement], inner => operandsOf(inner).forEach(node => use(node, whole)));
      continue;
    }
    const { node } = statement;
    const region = (canMove(node) && regions.get(node)) || whole;
    regions.set(node, region);
    region.cost += costOf(node);
    const sides = node.op === 'select' ? [1, 2].map(() => ({ outer: region, depth: region.depth + 1, cost: 0 })) : [];
    arms.set(node, sides);
    node.args.forEach((arg, i) => use(arg, sides[i - 1] ?? region));
  }
  // Inner arms come first in the block.
  for (const sides of [...arms.values()].reverse()) for (const side of sides) side.outer!.cost += side.cost;

  const bodies = new Map<Region, Block>([[whole, []]]);
  const bodyOf = (region: Region): Block => {
    if (!bodies.has(region)) bodies.set(region, region.cost < LEAST_COST ? bodyOf(region.outer!) : []);
    return bodies.get(region)!;
  };
  for (const statement of block) {
    if (statement.kind !== 'define') {
      bodyOf(whole).push(withinBlocks(statement));
      continue;
    }
    const { node } = statement;
    const body = bodyOf(regions.get(node)!);
    arms.get(node)!.forEach((side, i) => {
      if (side.cost < LEAST_COST) return;
      const test: Node = i ? { id: -1, type: 'bool', op: 'not', args: [node.args[0]] } : node.args[0];
      if (i) body.push({ kind: 'define', node: test });
      const branch: Branch = { kind: 'if', test, body: bodyOf(side), isShared: true, arm: node.args[i + 1] };
      body.push(branch);
    });
    body.push(statement);
  }
  return bodyOf(whole);
}

/** The head of a `while` stays as it is, since the loop's test is used outside it. */
const withinBlocks = (statement: Statement): Statement =>
  'body' in statement ? { ...statement, body: withCostlyArmsSkipped(statement.body) } : statement;
