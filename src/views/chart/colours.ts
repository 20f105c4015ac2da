export interface Theme {
  text: string;
  grid: string;
  font: string;
  isDark: boolean;
}

export const PAPER: Theme = { text: '#333333', grid: '#e4e4e4', font: 'Helvetica, Arial, sans-serif', isDark: false };

/** Okabe and Ito's colours, which stay apart for the colour-blind. */
const PALETTE = ['#0f7fc4', '#e07000', '#009e73', '#cc79a7', '#c9a400', '#56b4e9', '#d54a2e', '#8c8c8c'];
/** Evenly spaced stops. */
export const VIRIDIS = '#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725'.split(' ');
export const MUTED = '#8c8c8c';
export const FAILED = '#e5484d';

export const pageColour = ({ isDark }: Theme): string => (isDark ? '#111111' : '#ffffff');

export const paletteColour = (place: number): string => PALETTE[place % PALETTE.length] ?? MUTED;

/** Red, green and blue, from 0 to 255. */
export const channelsOf = (colour: string): number[] => [1, 3, 5].map(at => parseInt(colour.slice(at, at + 2), 16));

export function viridis(share: number): string {
  const position = Math.min(1, Math.max(0, share || 0)) * (VIRIDIS.length - 1);
  const [from, to] = [Math.floor(position), Math.ceil(position)].map(stop => channelsOf(VIRIDIS[stop]));
  const mixed = from.map((channel, i) => Math.round(channel + (to[i] - channel) * (position % 1)));
  return `#${mixed.map(channel => channel.toString(16).padStart(2, '0')).join('')}`;
}

/** The colour of a member of a family. The end of viridis that would vanish against the page is left out. */
export const shadeColour = (share: number, { isDark }: Theme): string =>
  viridis(Math.min(1, Math.max(0, share || 0)) * 0.8 + (isDark ? 0.2 : 0.02));
