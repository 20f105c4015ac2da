import { h } from '../dom';
import type { Services } from '../services';

/** Sets lines of the compiler's LaTeX, aligned, into a node. */
export function typeset({ typesetter }: Services, node: HTMLElement, equations: readonly string[]): void {
  const latex = equations.length ? `$$\\begin{aligned}${equations.join(' \\\\[3pt] ')}\\end{aligned}$$` : '';
  if (node.dataset.latex === latex) return;
  node.dataset.latex = latex;
  const content = h('div', {}, latex);
  node.replaceChildren(content);
  if (latex) void typesetter?.typeset(content);
}
