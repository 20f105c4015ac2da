/** Where the model starts in a cell that begins with `%%ode`; undefined for any other cell. */
export function modelOffset(cellText: string): number | undefined {
  return /^\s*%%ode(?![^\s#])[^\n]*(?:\n|$)/.exec(cellText)?.[0].length;
}

/** The number that the gutter shows beside the model's first line. */
export const firstLineOf = (cellText: string): number =>
  cellText.slice(0, modelOffset(cellText) ?? 0).split('\n').length;
