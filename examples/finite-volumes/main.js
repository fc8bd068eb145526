import { start } from "halofem";
import { drift } from "./program.js";

const runtime = await start({ partitions: 4 });
const { mesh, u, steps, before, after, lost } = await drift(runtime);
await mesh.write("out/finite-volumes.pvd", { u });
const defect = Math.abs(after + lost - before).toExponential(0);
console.log(`${steps} steps conserve the mass to ${defect}, in out/finite-volumes.pvd`);
await runtime.stop();
