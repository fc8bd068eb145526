import fs from "node:fs";
import path from "node:path";
import type { TraceEvent, TraceHeader } from "../messages/trace.js";
import { withFile } from "./files.js";

const LINES_PER_WRITE = 4096;

/** Writes a trace as JSON Lines. Only whole lines reach the file. */
export class TraceFile {
  private readonly descriptor: number;

  constructor(
    private readonly file: string,
    header: TraceHeader,
  ) {
    this.descriptor = withFile("write", file, () => {
      fs.mkdirSync(path.dirname(file), { recursive: true });
      return fs.openSync(file, "w");
    });
    this.append([header]);
  }

  append(records: readonly (TraceHeader | TraceEvent)[]): void {
    for (let start = 0; start < records.length; start += LINES_PER_WRITE) {
      const lines = records
        .slice(start, start + LINES_PER_WRITE)
        .map((record) => JSON.stringify(record));
      withFile("write", this.file, () =>
        fs.writeFileSync(this.descriptor, `${lines.join("\n")}\n`),
      );
    }
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }
}
