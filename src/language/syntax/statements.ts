import type { Report, Span } from '../diagnostics';
import { LIMITS } from '../limits';

const CLOSERS: Record<string, string> = { '(': ')', '[': ']' };
/** Comments, strings and units are single pieces, so that what is inside them ends nothing. */
const PIECES = /#[^\r\n]*|"[^"\r\n]*"|\{[^{}\r\n]*\}|[()[\];\r\n]|[^#"{()[\];\r\n]+|[^]/g;
const CONTINUES = /(?:[-+*/^,=<>~:−–×·⋅∙∗÷∕≤≥≠]|(?<![\p{ID_Continue}$])(?:and|or|not|if|else))$/u;
/** No bracket holds `=`, so a line like this shows that one above was left open. */
const NEW_STATEMENT = /[^\S\r\n]*@|[^\r\n#=<>!";]*=(?!=)/y;

/**
 * Finds the statements of a text. A line goes on inside a bracket, or after a trailing operator or comma.
 * A statement whose brackets do not match is reported, and marked as broken.
 */
export function splitStatements(text: string, report: Report): (Span & { isBroken: boolean })[] {
  const statements: (Span & { isBroken: boolean })[] = [];
  let open: number[] = [];
  let from = -1;
  let to = 0;
  let isBroken = false;
  const fail = (at: number, message: string) => {
    if (!isBroken) report.add('error', { from: at, to: at + 1 }, message);
    isBroken = true;
  };
  const finish = () => {
    const unclosed = open.at(-1);
    if (unclosed !== undefined)
      fail(unclosed, `This ${text[unclosed]} is never closed. Add a ${CLOSERS[text[unclosed]]}.`);
    if (from >= 0) statements.push({ from, to, isBroken });
    [open, from, isBroken] = [[], -1, false];
  };

  for (const { 0: piece, index } of text.matchAll(PIECES)) {
    if (piece[0] === '#') continue;
    if (piece === '\n' || piece === '\r') {
      NEW_STATEMENT.lastIndex = index + 1;
      const goesOn = open.length ? !NEW_STATEMENT.test(text) : CONTINUES.test(text.slice(Math.max(from, to - 8), to));
      if (!goesOn) finish();
      continue;
    }
    if (piece === ';') {
      finish();
      continue;
    }
    const visible = piece.replaceAll('\u200b', ' ');
    if (!visible.trim()) continue;
    if (from < 0) from = index + visible.length - visible.trimStart().length;
    to = index + visible.trimEnd().length;
    if (piece === '(' || piece === '[') {
      if (open.push(index) > LIMITS.nesting) {
        fail(index, `Brackets are nested more than ${LIMITS.nesting} deep, which is the limit. Name an inner part.`);
      }
    } else if (piece === ')' || piece === ']') {
      const opener = open.pop();
      if (opener === undefined) fail(index, `This ${piece} closes nothing. Remove it, or add the opening bracket.`);
      else if (CLOSERS[text[opener]] !== piece) fail(index, `Expected ${CLOSERS[text[opener]]} here.`);
    }
  }
  finish();
  return statements;
}
