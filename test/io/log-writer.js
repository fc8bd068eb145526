// Steps whose content follows from their number. As a program, appends them to a file without end.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { StepLog } from "../../dist/io/hdf5/log.js";

export const HEADER = { format: "test", version: 3 };

export function stepNumber(n, length = 6) {
  const key = Math.floor(n / 3);
  return {
    time: n / 4,
    info: JSON.stringify({ n, name: "é" }),
    tables: { u: { data: new Float64Array(length).map((_, i) => n + i / 8), columns: 2 } },
    shared: new Map([[`mesh${key}`, () => ({ cells: { data: Int32Array.of(key, -1) } })]]),
  };
}

export const LARGE = 10000;

const program = fileURLToPath(import.meta.url);

/** Kills a writer a while after its first step. Resolves with the steps that it reported complete. */
export async function killWriter(file, first, delayMs) {
  const child = spawn(process.execPath, [program, file, first], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  let completed = 0;
  child.stdout.on("data", (marks) => (completed += marks.length));
  await Promise.race([once(child.stdout, "data"), closed]);
  await setTimeout(delayMs);
  child.kill("SIGKILL");
  await closed;
  return first + completed;
}

if (process.argv[1] === program) {
  const [file, first] = [process.argv[2], Number(process.argv[3])];
  const log = await StepLog.open(file, HEADER, { resumes: first > 0 });
  for (let n = first; ; n++) {
    log.append(stepNumber(n, LARGE));
    fs.writeSync(1, ".");
  }
}
