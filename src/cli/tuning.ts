import { setFlagsFromString } from "node:v8";

/**
 * Each thread has V8 optimise its own copy of the code, on helper threads that take the cores from
 * the partitions. The long loops are WebAssembly, so less of that is faster.
 */
const FLAGS = [
  "--max-inlined-bytecode-size=120",
  "--max-inlined-bytecode-size-cumulative=160",
  "--interrupt-budget=400000",
];

/** The flags are those of this major version. An unknown one would be complained of. */
const V8_VERSION = "11.";

let isTuned = false;

/** Comes once the threads have loaded their code, as V8 takes no bytecode saved under other flags. */
export function tuneEngine(): void {
  if (isTuned || !process.versions.v8.startsWith(V8_VERSION)) return;
  isTuned = true;
  setFlagsFromString(FLAGS.join(" "));
}
