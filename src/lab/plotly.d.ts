/** The little of plotly.js that the figures use. */
declare module 'plotly.js' {
  const Plotly: {
    react(node: HTMLElement, data: unknown[], layout: unknown, config: unknown): Promise<unknown>;
    purge(node: HTMLElement): void;
  };
  export default Plotly;
}
