import { start } from "halofem";
import { poisson } from "./program.js";
import protocol from "./protocol.js";

const runtime = await start({ partitions: 4 });
for (const preconditioner of ["jacobi", protocol]) {
  const { report, error } = await poisson(runtime, { preconditioner });
  const solver = `${report.method} with ${report.preconditioner}`;
  console.log(`${solver}: ${report.iterations} iterations, error ${error.toExponential(0)}`);
}
await runtime.stop();
