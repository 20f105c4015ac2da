/** Where the model starts in a cell that begins with `%%ode`; undefined for any other cell. */
export function modelOffset(source: string): number | undefined {
  return /^\s*%%ode(?![^\s#])[^\n]*(?:\n|$)/.exec(source)?.[0].length;
}
