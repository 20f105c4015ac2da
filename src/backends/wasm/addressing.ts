/** A load or store adds a constant for free. So at a loop's counter plus a constant, it reads the counter itself. */
import type { Node, Statement } from '../../ir';
import { inputsOf } from '../simd/tiles';

export const baseOf = (index: Node): Node =>
  index.op === 'add' && index.args[0].op === 'counter' && index.args[1].constant! > 0 ? index.args[0] : index;

export const shiftOf = (index: Node): number => (baseOf(index) === index ? 0 : index.args[1].constant!);

/** The values that a statement's WebAssembly reads. */
export function readsOf(statement: Statement): readonly Node[] {
  if (statement.kind === 'assign' && statement.index) return [baseOf(statement.index), statement.value];
  const isIndexed = statement.kind === 'define' && (statement.node.op === 'load' || statement.node.op === 'table');
  return isIndexed ? [baseOf(statement.node.args[0])] : inputsOf(statement);
}
