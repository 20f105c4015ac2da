import type { Expr, Graph, MathFunction } from '../../symbolic';

export interface Builtin {
  /** How it is called, for messages and completion. */
  signature: string;
  least: number;
  most: number;
  build(g: Graph, args: Expr[]): Expr;
}

export const NUMBERS: ReadonlyMap<string, number> = new Map([
  ['pi', Math.PI],
  ['π', Math.PI],
  ['e', Math.E]
]);

const DIRECT =
  'exp expm1 exprel log log2 log10 log1p sqrt cbrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh ' +
  'erf erfc gamma lgamma abs sign floor';

function define(signature: string, build: Builtin['build']): [string, Builtin] {
  const [name, parameters] = signature.split('(');
  const most = parameters.split(',').length;
  const least = parameters.split(/\[|, \.\.\./)[0].split(',').length;
  return [name, { signature, least, most: parameters.includes('...') ? Infinity : most, build }];
}

const direct = (signature: string) =>
  define(signature, (g, args) => g.apply(signature.split('(')[0] as MathFunction, ...args));

export const BUILTINS: ReadonlyMap<string, Builtin> = new Map([
  ...DIRECT.split(' ').map(name => direct(`${name}(x)`)),
  ...['pow(x, y)', 'atan2(y, x)', 'mod(x, y)'].map(direct),
  ...(['min', 'max', 'hypot'] as const).map(op =>
    define(`${op}(x, y, ...)`, (g, args) => args.reduce((a, b) => g.apply(op, a, b)))
  ),
  define('ln(x)', (g, [x]) => g.apply('log', x)),
  define('ceil(x)', (g, [x]) => g.neg(g.apply('floor', g.neg(x)))),
  // Halves go away from zero.
  define('round(x)', (g, [x]) => g.mul(g.apply('sign', x), g.apply('floor', g.add(g.apply('abs', x), 0.5)))),
  define('clamp(x, low, high)', (g, [x, low, high]) => g.apply('min', g.apply('max', x, low), high)),
  define('step(x)', (g, [x]) => g.apply('le', 0, x)),
  define('pulse(start, width[, period])', (g, [start, width, period]) => {
    const since = g.sub(g.time, start);
    const phase = period ? g.apply('mod', since, period) : since;
    return g.apply('and', g.apply('le', 0, since), g.apply('lt', phase, width));
  })
]);
