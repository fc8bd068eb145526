import { writeAt } from "../positional.js";
import { datasetHeader, type Extent, groupHeader, link, type Value } from "./structures.js";

/** Smaller pieces are joined into one write. Larger ones are not worth copying. */
const LARGE_PIECE_BYTES = 2 ** 16;

/** What an append adds to a file. Each method returns the address of what it has added. */
export class Tail {
  private readonly runs: Uint8Array[][] = [[]];
  end: number;

  constructor(readonly start: number) {
    this.end = start;
  }

  add(bytes: Uint8Array): number {
    if (bytes.length >= LARGE_PIECE_BYTES) this.runs.push([bytes], []);
    else this.runs[this.runs.length - 1].push(bytes);
    this.end += bytes.length;
    return this.end - bytes.length;
  }

  addExtent(bytes: Uint8Array): Extent {
    return { address: this.add(bytes), length: bytes.length };
  }

  addDataset(value: Value): number {
    return this.add(datasetHeader(value, this.add(value.bytes)));
  }

  addGroup(members: readonly (readonly [name: string, address: number])[]): number {
    return this.add(groupHeader(members.map(([name, address]) => link(name, address))));
  }

  bytes(): Buffer {
    return Buffer.concat(this.runs.flat());
  }

  writeTo(descriptor: number): void {
    let position = this.start;
    for (const run of this.runs) {
      const bytes = run.length === 1 ? run[0] : Buffer.concat(run);
      writeAt(descriptor, position, bytes);
      position += bytes.length;
    }
  }
}
