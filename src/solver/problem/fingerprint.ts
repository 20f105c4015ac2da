import { foldOver, type Expr } from '../../symbolic';

const MODULUS = 2 ** 45 - 55;

/**
 * Names expressions by their structure. Ids depend on what else a graph has seen, so a field named by one could not be
 * carried into a kernel that was built by another process.
 */
export function fingerprinter(): (root: Expr) => string {
  return foldOver<string>(({ op, name, value }, args) => {
    const text = `${op} ${name} ${value} ${op === 'add' || op === 'mul' ? args.sort() : args}`;
    let hash = 0;
    for (let i = 0; i < text.length; i++) hash = (hash * 251 + text.charCodeAt(i)) % MODULUS;
    return hash.toString(36);
  });
}
