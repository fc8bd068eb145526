/** A priority queue of nodes with small whole keys. Among equals, the latest comes out first. */
export class BucketQueue {
  private readonly heads: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  /** -1 for a node that is not queued. */
  private readonly keys: Int32Array;
  private lowest = 0;
  length = 0;

  constructor(nodeCount: number, keyCount: number) {
    this.heads = new Int32Array(keyCount).fill(-1);
    this.next = new Int32Array(nodeCount);
    this.previous = new Int32Array(nodeCount);
    this.keys = new Int32Array(nodeCount).fill(-1);
  }

  has(node: number): boolean {
    return this.keys[node] >= 0;
  }

  /** Adds a node, or moves it. Keys beyond the last bucket share it. */
  set(node: number, key: number): void {
    this.remove(node);
    const bucket = Math.min(key, this.heads.length - 1);
    const head = this.heads[bucket];
    this.next[node] = head;
    this.previous[node] = -1;
    if (head >= 0) this.previous[head] = node;
    this.heads[bucket] = node;
    this.keys[node] = bucket;
    if (this.length++ === 0 || bucket < this.lowest) this.lowest = bucket;
  }

  remove(node: number): void {
    if (this.keys[node] < 0) return;
    const before = this.previous[node];
    const after = this.next[node];
    if (before >= 0) this.next[before] = after;
    else this.heads[this.keys[node]] = after;
    if (after >= 0) this.previous[after] = before;
    this.keys[node] = -1;
    this.length--;
  }

  clear(): void {
    while (this.length > 0) this.pop();
  }

  /** A node with the lowest key. The queue is not empty. */
  peek(): number {
    while (this.heads[this.lowest] < 0) this.lowest++;
    return this.heads[this.lowest];
  }

  /** Takes out the node that `peek` gives. */
  pop(): number {
    const node = this.peek();
    this.remove(node);
    return node;
  }
}
