import { start } from "halofem";
import { stir } from "./program.js";

const runtime = await start({ partitions: 4 });
const { mesh, density, count } = await stir(runtime);
await mesh.write("out/particles.pvd", { density });
console.log(`${count} particles, in out/particles.pvd`);
await runtime.stop();
