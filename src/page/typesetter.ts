import katex from 'katex';

/** Sets a node's `$$...$$`, with MathML beside it for screen readers. */
export const typesetter = {
  typeset(node: HTMLElement): void {
    const options = { displayMode: true, fleqn: true, throwOnError: false, strict: false };
    katex.render(node.textContent!.slice(2, -2), node, options);
  }
};
