import { FORMATS } from '../../../ir';
import { Interpreter } from '../../../ir/interpreter';
import { perform, type Case, type Trace } from './case';
import type { Arithmetic } from './operations';

/** WGSL allows a quotient 2.5 ulps, and a root, as the inverse of an inverse root, 2 more. */
const ROUGH_ULPS = 4.5;

export const interpret = (made: Case): Promise<Trace> => perform(new Interpreter(made.program), made);

const show = (x: number) => (Object.is(x, -0) ? '-0' : String(x));

/** The first few differences in each column, in words. */
export function differences({ watched }: Case, got: Trace, wanted: Trace, { precision, isIeee }: Arithmetic): string[] {
  return wanted.flatMap((columns, call) =>
    columns.flatMap((column, k) => {
      const { name = 'output', given, isRough } = watched[k] ?? {};
      const leeway = isRough ? ROUGH_ULPS * FORMATS[precision].epsilon : 0;
      const found: string[] = [];
      for (let i = 0; i < column.length && found.length < 3; i++) {
        const [x, y] = [got[call][k][i], column[i]];
        if (Object.is(x, y) || (!isIeee && Number.isFinite(y) && Math.abs(x - y) <= leeway * Math.abs(y))) continue;
        found.push(
          `After call ${call}, ${name} at ${given?.[i].map(show).join(', ') ?? i} is ${show(x)}, not ${show(y)}`
        );
      }
      return found;
    })
  );
}
