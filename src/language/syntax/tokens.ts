import { ExternalTokenizer, type InputStream } from '@lezer/lr';
import { implicitTimes, LogScale, Name, Number as NumberToken, Variable } from './parser.terms';

/** Unicode counts the middle dot as part of a name, but on paper it multiplies. Subscripts belong to names. */
const NAME_START = /[\p{ID_Start}_]/u;
const NAME_PART = /(?!·)[\p{ID_Continue}₀-₉]/u;

/** After a number, these words carry on the statement. Any other name is multiplied, as in `2x`. */
const CONNECTIVES = new Set('and or not if else for in to every at vs random lhs sobol'.split(' '));

export const RESERVED = new Set('t and or not if else for in'.split(' '));

export const isName = (text: string): boolean =>
  text !== '' && [...text].every((letter, i) => (i ? NAME_PART : NAME_START).test(letter));

const isDigit = (code: number) => code >= 48 && code <= 57;
const is = (input: InputStream, offset: number, letters: string) =>
  input.peek(offset) >= 0 && letters.includes(String.fromCharCode(input.peek(offset)));

function nameAt(input: InputStream, offset: number): string {
  let name = '';
  for (;;) {
    const code = input.peek(offset + name.length);
    if (code < 0) return name;
    const isPair = code >= 0xd800 && code < 0xdc00;
    const letter = isPair ? String.fromCharCode(code, input.peek(offset + name.length + 1)) : String.fromCharCode(code);
    if (!(name ? NAME_PART : NAME_START).test(letter)) return name;
    name += letter;
  }
}

function numberLength(input: InputStream): number {
  const digitsFrom = (offset: number) => {
    while (isDigit(input.peek(offset))) offset++;
    return offset;
  };
  let end = digitsFrom(0);
  // The dot of `1..N` is not a decimal point.
  if (is(input, end, '.') && (end ? !is(input, end + 1, '.') : isDigit(input.peek(1)))) end = digitsFrom(end + 1);
  if (!end || !is(input, end, 'eE')) return end;
  const exponent = end + (is(input, end + 1, '+-−–') ? 2 : 1);
  return isDigit(input.peek(exponent)) ? digitsFrom(exponent) : end;
}

/** `log x` asks for a log axis. In `log(x)`, `log - x` and `log vs t` it is a name like any other. */
function isBeforeOperand(input: InputStream, offset: number): boolean {
  while (is(input, offset, ' \t\u00a0')) offset++;
  const name = nameAt(input, offset);
  return name ? !/^(and|or|if|else|for|in|vs)$/.test(name) : isDigit(input.peek(offset)) || is(input, offset, '$');
}

export const words = new ExternalTokenizer(
  (input, stack) => {
    const name = nameAt(input, 0);
    const mayMultiply = name ? !CONNECTIVES.has(name) : is(input, 0, '(');
    if (mayMultiply && stack.canShift(implicitTimes)) return input.acceptToken(implicitTimes);
    if (name === 'log' && stack.canShift(LogScale) && isBeforeOperand(input, name.length))
      return input.acceptToken(LogScale, name.length);
    if (name) return input.acceptToken(Name, name.length);
    const variable = is(input, 0, '$') ? nameAt(input, 1) : '';
    if (variable) return input.acceptToken(Variable, variable.length + 1);
    const length = numberLength(input);
    if (length) input.acceptToken(NumberToken, length);
  },
  { contextual: true }
);
