import { countUp, gather } from "../base/arrays.js";
import type { Layout, Table } from "../io/page/content.js";

type Columns<L extends Layout> = { -readonly [K in keyof L]: L[K]["prototype"] };

/** A growing table of numbers, stored by columns. */
export class Rows<L extends Layout> {
  length = 0;
  private capacity = 256;
  private readonly names: (keyof L)[];
  readonly columns = {} as Columns<L>;

  constructor(private readonly layout: L) {
    this.names = Object.keys(layout);
    for (const name of this.names) this.columns[name] = new layout[name](this.capacity);
  }

  /** Returns the row's number. */
  add(row: Record<keyof L, number>): number {
    if (this.length === this.capacity) this.grow();
    for (const name of this.names) this.columns[name][this.length] = row[name];
    return this.length++;
  }

  /** The rows' numbers in order of some columns. Equal rows stay as they came. */
  orderBy(...names: (keyof L)[]): Int32Array {
    const keys = names.map((name) => this.columns[name]);
    return countUp(new Int32Array(this.length)).sort((a, b) => {
      for (const key of keys) if (key[a] !== key[b]) return key[a] - key[b];
      return a - b;
    });
  }

  toTable(order: Int32Array): Table<L> {
    const table = {} as Columns<L>;
    for (const name of this.names) table[name] = gather(this.columns[name], order);
    return table;
  }

  private grow(): void {
    this.capacity *= 2;
    for (const name of this.names) {
      const larger = new this.layout[name](this.capacity);
      larger.set(this.columns[name]);
      this.columns[name] = larger;
    }
  }
}
