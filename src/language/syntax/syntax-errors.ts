import { listOf, suggest } from '../diagnostics';
import { RESERVED } from './tokens';

/** An example of each experiment line. */
export const DIRECTIVES: Record<string, string> = {
  '@time': '@time 0 to 40',
  '@settle': '@settle 20',
  '@window': '@window 5',
  '@sweep': '@sweep k = linspace(0, 1, 100)',
  '@sample': '@sample 1024 sobol: k ~ uniform(0, 1)',
  '@measure': '@measure max(x), swing = max(x) - min(x)',
  '@save': '@save x, v every 0.1',
  '@solver': '@solver method = tsit5, rtol = 1e-8',
  '@plot': '@plot v vs x, or @plot log x vs log t',
  '@data': '@data "conc.csv": C = "conc (mg/L)"'
};

const OPENERS: Record<string, string> = {
  when: 'when v > 30: v = c, u = u + d',
  at: 'at 0 every 12: c = c + dose',
  input: 'input u = "stim.csv", kind = linear',
  bound: 'bound 0 <= p <= 1',
  const: 'const N = 10'
};

const HABITS: Record<string, string> = {
  '%': 'For a remainder, write mod(a, b).',
  '&': 'Write and.',
  '|': 'Write or, or abs(x).',
  '!': 'Write not, or gamma(n + 1) for a factorial.',
  '?': 'Write a if condition else b.',
  '{': 'Braces hold a unit, at the end of a definition. Group with round brackets.',
  '"': 'Close the quotes on the same line.',
  '\\': 'A line goes on by itself inside a bracket, or after a trailing operator.',
  '√': 'Write sqrt(x).',
  ',': 'Write decimals with a point, and separate statements with a semicolon.',
  '/': 'Comments start with #.',
  '=': 'Write == to compare, and separate statements with a semicolon.'
};

const WORD = /^[\p{ID_Continue}$.]+/u;

/** Says what is wrong where the parser stopped, and what to write. */
export function explainSyntaxError(source: string, stop: number): { message: string; from: number; to: number } {
  const from = stop + /^(?:\s|#.*)*/.exec(source.slice(stop, stop + 1000))![0].length;
  const rest = source.slice(from, from + 60);
  const found = WORD.exec(rest)?.[0] ?? [...rest][0] ?? '';
  const at = (message: string) => ({ message: message.trim(), from, to: from + found.length });

  if (source.startsWith('%%ode'))
    return { message: '%%ode belongs only on the first line of a notebook cell. Remove this line.', from: 0, to: 5 };
  const opener = /^@?\w*/.exec(source)![0];
  if (opener[0] === '@' && !Object.hasOwn(DIRECTIVES, opener)) {
    const known = Object.keys(DIRECTIVES);
    return {
      message: `Unknown line ${opener}. ${suggest(opener, known, `Use ${listOf(known)}.`)}`,
      from: 0,
      to: opener.length
    };
  }
  const isKeywordLine = Object.hasOwn(OPENERS, opener) && /^\w+\s+[^\s=]/.test(source);
  const example = opener[0] === '@' ? DIRECTIVES[opener] : isKeywordLine ? OPENERS[opener] : undefined;
  const usage = example ? `Write it like this: ${example}` : '';
  const before = source.slice(Math.max(0, from - 40), from).trimEnd();

  if (!found) {
    if (usage) return at(`This line is incomplete. ${usage}`);
    if (!source.includes('='))
      return at("This line has no =. Write an equation such as x' = -k*x, or start a comment with #.");
    return at(
      /\bif\b/.test(source) && !/\belse\b/.test(source)
        ? 'Expected else: write a if condition else b.'
        : 'Expected a value here.'
    );
  }
  if (opener === '@data' && !source.includes('"')) return at(`Put the name of a file in quotes. ${usage}`);
  if (RESERVED.has(found)) {
    if (found === 'if') return at('Write a condition as a if condition else b.');
    return at(`Unexpected ${found}. ${usage || 'It is a reserved word, and cannot be a name.'}`);
  }
  const previous = /(?:[\p{ID_Continue}$.]+['’′²³]*|[)\]²³])$/u.exec(before)?.[0];
  const followsOpener = usage && before === opener;
  if (previous && WORD.test(found) && !RESERVED.has(previous) && !followsOpener) {
    return at(`An operator is missing before ${found}. To multiply, write ${previous}*${found}. ${usage}`);
  }
  return at(`Unexpected ${found}. ${usage || (Object.hasOwn(HABITS, found) ? HABITS[found] : '')}`);
}
