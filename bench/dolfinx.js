import { here, timed } from "./measure.js";

const MPI_SETTINGS = {
  OMPI_ALLOW_RUN_AS_ROOT: "1",
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: "1",
  OMPI_MCA_btl: "self,vader",
  OMPI_MCA_oob_tcp_if_include: "lo",
  OMP_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
};

export const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";

/** Runs a script of this folder on two ranks. Returns its report, with the whole time. */
export function dolfinx(script, ...args) {
  const { stdout, whole } = timed(["mpirun", "-n", 2, PYTHON, here(script), ...args], MPI_SETTINGS);
  return { ...JSON.parse(stdout.slice(stdout.indexOf("{"))), whole };
}

export function requireAgreement(name, ours, theirs) {
  if (Math.abs(ours / theirs - 1) <= 1e-6) return;
  throw new Error(`${name}: the answers differ, ${ours} and ${theirs}`);
}
