import { OPERATORS, type Expr, type Graph, type Operator, type UnitRule } from '../../symbolic';

export interface Builtin {
  /** How it is called, for messages and completion. */
  signature: string;
  least: number;
  most: number;
  unit: UnitRule;
  build(g: Graph, args: Expr[]): Expr;
}

export const NUMBERS: ReadonlyMap<string, number> = new Map([
  ['pi', Math.PI],
  ['π', Math.PI],
  ['e', Math.E]
]);

function define(signature: string, unit: UnitRule, build: Builtin['build']): [string, Builtin] {
  const [name, parameters] = signature.split('(');
  const most = parameters.split(',').length;
  const least = parameters.split(/\[|, \.\.\./)[0].split(',').length;
  return [name, { signature, least, most: parameters.includes('...') ? Infinity : most, unit, build }];
}

function direct(op: Operator): [string, Builtin][] {
  const { call, arity } = OPERATORS[op];
  const build: Builtin['build'] = (g, args) =>
    arity === 2 ? args.reduce((a, b) => g.apply(op, a, b)) : g.apply(op, ...args);
  return call ? [define(`${op}(${call.parameters})`, call.unit, build)] : [];
}

/** The operators that can be called by name, and the functions that are spelt in terms of them. */
export const BUILTINS: ReadonlyMap<string, Builtin> = new Map([
  ...(Object.keys(OPERATORS) as Operator[]).flatMap(direct),
  define('ln(x)', 'pure', (g, [x]) => g.apply('log', x)),
  define('ceil(x)', 'kept', (g, [x]) => g.neg(g.apply('floor', g.neg(x)))),
  // Halves go away from zero.
  define('round(x)', 'kept', (g, [x]) => g.mul(g.apply('sign', x), g.apply('floor', g.add(g.apply('abs', x), 0.5)))),
  define('clamp(x, low, high)', 'kept', (g, [x, low, high]) => g.apply('min', g.apply('max', x, low), high)),
  define('step(x)', 'dropped', (g, [x]) => g.apply('le', 0, x)),
  define('pulse(start, width[, period])', 'dropped', (g, [start, width, period]) => {
    const since = g.sub(g.time, start);
    const phase = period ? g.apply('mod', since, period) : since;
    return g.apply('and', g.apply('le', 0, since), g.apply('lt', phase, width));
  })
]);
