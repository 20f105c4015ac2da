/**
 * The strongly connected components of a graph, as a number for each vertex: two vertices get the same number if each
 * can be reached from the other. Tarjan (1972), SIAM J. Comput. 1, 146-160, without recursion.
 */
export function components(edges: readonly (readonly number[])[]): number[] {
  const [order, low, component, nextEdge] = [-1, 0, -1, 0].map(value => edges.map(() => value));
  const open: number[] = [];
  let visited = 0;
  for (const root of edges.keys()) {
    const path = order[root] < 0 ? [root] : [];
    while (path.length) {
      const vertex = path[path.length - 1];
      if (order[vertex] < 0) open.push(((order[vertex] = low[vertex] = visited++), vertex));
      const next = edges[vertex][nextEdge[vertex]];
      if (next === undefined) {
        path.pop();
        if (low[vertex] === order[vertex]) while (component[vertex] < 0) component[open.pop()!] = vertex;
      } else if (order[next] < 0) {
        path.push(next);
      } else {
        if (component[next] < 0) low[vertex] = Math.min(low[vertex], low[next]);
        nextEdge[vertex]++;
      }
    }
  }
  return component;
}

/** Whether each vertex shares its component with another. */
export function onCycles(edges: readonly (readonly number[])[]): boolean[] {
  const component = components(edges);
  const sizes = edges.map(() => 0);
  for (const own of component) sizes[own]++;
  return component.map(own => sizes[own] > 1);
}
