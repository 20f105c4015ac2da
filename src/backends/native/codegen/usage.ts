import { placeOf, walk, type Block, type Node, type Place } from '../../../ir';
import { inputsOf } from '../../simd/tiles';

/** What some statements use, define and write, counting the blocks within them. */
export class Usage {
  readonly counts = new Map<Node | Place, number>();
  readonly written = new Set<Place>();
  readonly defined = new Set<Node>();

  constructor(block: Block) {
    const count = (used: Node | Place) => this.counts.set(used, this.of(used) + 1);
    walk(block, statement => {
      inputsOf(statement).forEach(count);
      const place = placeOf(statement);
      if (place) count(place);
      if (statement.kind === 'turns') statement.until.forEach(count);
      if (statement.kind === 'assign') this.written.add(statement.place);
      if (statement.kind === 'define') this.defined.add(statement.node);
    });
  }

  of(used: Node | Place): number {
    return this.counts.get(used) ?? 0;
  }
}
