import type { Node, Op, Type } from './program';

const real = new Float64Array(1);
const words = new Int32Array(real.buffer);

function hashOf(op: Op, args: readonly Node[]): number {
  let hash = op.charCodeAt(0) + 31 * op.length;
  for (let i = 0; i < args.length; i++) {
    let word = args[i].id;
    if (word < 0) {
      real[0] = args[i].constant!;
      word = words[0] ^ words[1];
    }
    hash = Math.imul(hash ^ word, 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

function hasArguments(node: Node, args: readonly Node[]): boolean {
  for (let i = 0; i < args.length; i++) {
    const own = node.args[i];
    if (own !== args[i] && !(own.id < 0 && Object.is(own.constant, args[i].constant))) return false;
  }
  return true;
}

/** The id of the argument that was made last, or -1 if all are constants. */
function newestOf(args: readonly Node[]): number {
  let newest = -1;
  for (let i = 0; i < args.length; i++) if (args[i].id > newest) newest = args[i].id;
  return newest;
}

/**
 * Finds an operation that has been written before. It is asked for every instruction, where a `Map` with keys of text
 * would take most of a kernel's build. Most operations are the first to use their newest argument, and are noted beside
 * that, with no hashing and no miss of the cache. The others go in buckets, chained by their ids.
 */
export class SharedOperations {
  private readonly firstUsers: (Node | undefined)[] = [];
  private buckets = new Array<Node | undefined>(1024).fill(undefined);
  private readonly next: (Node | undefined)[] = [];
  private count = 0;

  constructor(private readonly isInScope: (node: Node) => boolean) {}

  find(op: Op, type: Type, args: readonly Node[]): Node | undefined {
    const newest = newestOf(args);
    if (newest >= 0) {
      const first = newest < this.firstUsers.length ? this.firstUsers[newest] : undefined;
      if (!first || this.isSame(first, op, type, args)) return first;
    }
    for (let node = this.buckets[this.bucketOf(op, args)]; node; node = this.next[node.id])
      if (this.isSame(node, op, type, args)) return node;
    return undefined;
  }

  add(node: Node): void {
    const { firstUsers, next } = this;
    const newest = newestOf(node.args);
    while (firstUsers.length <= newest) firstUsers.push(undefined);
    if (newest >= 0 && !firstUsers[newest]) return void (firstUsers[newest] = node);
    if (this.count >= this.buckets.length) this.grow();
    while (next.length <= node.id) next.push(undefined);
    this.link(node);
  }

  private isSame(node: Node, op: Op, type: Type, args: readonly Node[]): boolean {
    return node.op === op && node.type === type && hasArguments(node, args) && this.isInScope(node);
  }

  private bucketOf(op: Op, args: readonly Node[]): number {
    return hashOf(op, args) & (this.buckets.length - 1);
  }

  private link(node: Node): void {
    const bucket = this.bucketOf(node.op, node.args);
    let first = this.buckets[bucket];
    // The same operation in block after block would otherwise make one long chain.
    for (; first && !this.isInScope(first); this.count--) first = this.next[first.id];
    this.next[node.id] = first;
    this.buckets[bucket] = node;
    this.count++;
  }

  private grow(): void {
    const kept: Node[] = [];
    for (const first of this.buckets)
      for (let node = first; node; node = this.next[node.id]) if (this.isInScope(node)) kept.push(node);
    const size = this.buckets.length * (2 * kept.length > this.buckets.length ? 4 : 1);
    this.buckets = new Array<Node | undefined>(size).fill(undefined);
    this.count = 0;
    for (const node of kept) this.link(node);
  }
}
