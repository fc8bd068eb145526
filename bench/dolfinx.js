import path from "node:path";
import { here, timed } from "./measure.js";

/** The conda-forge environment with DOLFINx 0.11. Without one, its programs must be on the path. */
const { PEER, PATH } = process.env;

const SETTINGS = {
  PATH: PEER ? path.join(PEER, "bin") + path.delimiter + PATH : PATH,
  // MPICH would search for a network, and each rank's libraries would start threads.
  FI_PROVIDER: "tcp",
  FI_TCP_IFACE: "lo",
  OMP_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
  // OpenBLAS finds the best kernels for the processor by itself.
  OPENBLAS_CORETYPE: undefined,
};

/** The one that has Gmsh. */
export const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";

/** Runs a script of this folder on two ranks. Returns its report, with the whole time. */
export function dolfinx(script, ...args) {
  const { stdout, whole } = timed(["mpirun", "-n", 2, "python", here(script), ...args], SETTINGS);
  return { ...JSON.parse(stdout.slice(stdout.indexOf("{"))), whole };
}

export function requireAgreement(name, ours, theirs) {
  if (Math.abs(ours / theirs - 1) <= 1e-6) return;
  throw new Error(`${name}: the answers differ, ${ours} and ${theirs}`);
}
