/** Where the model starts in a cell that begins with `%%ode`; undefined for any other cell. */
export function modelOffset(cellText: string): number | undefined {
  return /^\s*%%ode(?![^\s#])[^\n]*(?:\n|$)/.exec(cellText)?.[0].length;
}
