/** What a picture is made of. Lengths are in pixels, y grows downward, and colours are written #rrggbb. */

/** A point that is not finite separates two runs of points. */
export interface Points {
  x: number[];
  y: number[];
}

export interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** `y` is its baseline, `power` is raised after it, and `angle` turns it clockwise, in degrees. */
export interface Text {
  kind: 'text';
  text: string;
  power?: string;
  x: number;
  y: number;
  size: number;
  anchor: 'start' | 'middle' | 'end';
  angle?: number;
  colour: string;
}

export type Shape =
  | Text
  | (Points & { kind: 'line'; colour: string; width: number; dash?: [on: number, off: number] })
  | (Points & { kind: 'area'; colour: string; opacity: number })
  | (Points & {
      kind: 'dots';
      radius: number;
      fill?: string;
      opacity: number;
      edge?: { colour: string; width: number };
    })
  | { kind: 'boxes'; boxes: Box[]; colour: string };

/** The shapes of each panel, on white. */
export interface Picture {
  width: number;
  height: number;
  panels: { title: string; shapes: Shape[] }[];
}

/** The size and the rise of a power, as shares of its text's size. */
export const POWER = { size: 0.75, rise: 0.4 };

/** Each unbroken run of points. */
export function runsOf({ x, y }: Points): [number, number][][] {
  const runs: [number, number][][] = [[]];
  for (let i = 0; i < x.length; i++) {
    if (Number.isFinite(x[i]) && Number.isFinite(y[i])) runs.at(-1)!.push([x[i], y[i]]);
    else if (runs.at(-1)!.length) runs.push([]);
  }
  return runs.filter(run => run.length);
}
