/** Panels as an SVG file: plain paths and real text, with no style sheet, script or link. */
import { legible } from '../chart/chart';
import { PAPER } from '../chart/colours';
import type { Panel } from '../output';
import { pictureOf } from './picture';
import { POWER, runsOf, type Points, type Shape, type Text } from './shapes';

type Attributes = Record<string, string | number | undefined>;

const rounded = (value: number) => Math.round(100 * value) / 100;
const escaped = (text: string) => legible(text).replace(/[&<>"]/g, letter => `&#${letter.charCodeAt(0)};`);

/** `content` is markup. */
function element(name: string, attributes: Attributes, content?: string): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${typeof value === 'number' ? rounded(value) : escaped(value)}"`
  );
  return `<${name}${written.join('')}${content === undefined ? '/>' : `>${content}</${name}>`}`;
}

const group = (attributes: Attributes, children: string[], name = 'g') =>
  element(name, attributes, `\n${children.filter(Boolean).join('\n')}\n`);

/** A lone point is a line of no length, which round caps show as a dot. */
const pathOf = (points: Points, ending = '') =>
  runsOf(points)
    .map(run => {
      const [first, ...rest] = run.map(point => point.map(rounded).join(' ')).filter((at, i, all) => at !== all[i - 1]);
      return `M${first}L${rest.join(' ') || first}${ending}`;
    })
    .join('');

const path = (d: string, attributes: Attributes) => d && element('path', { ...attributes, d });

function textElement({ text, power, x, y, size, anchor, angle, colour }: Text): string {
  const raised = power
    ? element('tspan', { dy: -size * POWER.rise, 'font-size': size * POWER.size }, escaped(power))
    : '';
  const transform = angle ? `rotate(${[angle, x, y].map(rounded).join(' ')})` : undefined;
  return element(
    'text',
    { x, y, transform, 'font-size': size, 'text-anchor': anchor, fill: colour },
    escaped(text) + raised
  );
}

function markupOf(shape: Shape): string {
  switch (shape.kind) {
    case 'text':
      return textElement(shape);
    case 'line':
      return path(pathOf(shape), {
        fill: 'none',
        stroke: shape.colour,
        'stroke-width': shape.width,
        'stroke-dasharray': shape.dash?.join(' ')
      });
    case 'area':
      return path(pathOf(shape, 'Z'), { fill: shape.colour, 'fill-opacity': shape.opacity });
    case 'dots': {
      const { fill = 'none', opacity, edge, radius } = shape;
      const circles = runsOf(shape)
        .flat()
        .map(([cx, cy]) => element('circle', { cx, cy, r: radius }));
      return group({ fill, 'fill-opacity': opacity, stroke: edge?.colour, 'stroke-width': edge?.width }, circles);
    }
    case 'boxes': {
      const outlines = shape.boxes.map(({ left, top, width, height }) => {
        const [x, y, right, bottom] = [left, top, left + width, top + height].map(rounded);
        return `M${x} ${y}H${right}V${bottom}H${x}Z`;
      });
      // The stroke closes the seams between cells in a viewer that smooths their edges all the same.
      const { colour } = shape;
      return path(outlines.join(''), {
        fill: colour,
        stroke: colour,
        'stroke-width': 0.15,
        'shape-rendering': 'crispEdges'
      });
    }
  }
}

export function svgOf(panels: readonly Panel[]): string {
  const picture = pictureOf(panels);
  const { width, height } = picture;
  const root = {
    xmlns: 'http://www.w3.org/2000/svg',
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    'font-family': PAPER.font,
    'stroke-linecap': 'round',
    'stroke-linejoin': 'round'
  };
  const groups = picture.panels.map(({ title, shapes }, k) =>
    group({ id: `panel-${k + 1}` }, [element('title', {}, escaped(title)), ...shapes.map(markupOf)])
  );
  const paper = element('rect', { width, height, fill: '#ffffff' });
  return `<?xml version="1.0" encoding="UTF-8"?>\n${group(root, [paper, ...groups], 'svg')}\n`;
}
