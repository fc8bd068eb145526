// One measurement for adapt.js, in a process of its own: node adapt-case.js CUBES RADIUS
import { start, ufl } from "../dist/index.js";

const [cubes, radius] = process.argv.slice(2).map(Number);
const runtime = await start({ partitions: 2, threads: 2 });
const mesh = await runtime.mesh({ box: [cubes, cubes, cubes] });
const u = await (await mesh.space("P", 1)).function();
await u.interpolate("x[0] + 2*x[1]");
const [before, began] = [mesh.globalCells, performance.now()];
const report = await mesh.adapt({ refine: ufl`dot(x, x) < ${radius ** 2}` });
const seconds = (performance.now() - began) / 1000;
const mebibytes = process.resourceUsage().maxRSS / 1024;
const integral = await mesh.assemble(ufl`${u}*dx`);
console.log(JSON.stringify({ ...report, before, seconds, mebibytes, integral }));
await runtime.stop();
