/** The little of plotly.js that the figures use. */
declare module 'plotly.js' {
  const Plotly: {
    react(node: HTMLElement, data: unknown[], layout: unknown, config: unknown): Promise<unknown>;
    downloadImage(figure: { data: unknown[]; layout: unknown }, options: unknown): Promise<string>;
    Icons: Record<'camera' | 'disk', unknown>;
    purge(node: HTMLElement): void;
  };
  export default Plotly;
}
