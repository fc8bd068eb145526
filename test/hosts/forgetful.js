/** A program without `stop()`. It pauses between two calls, and does not wait for the second. */
export const forgetful = (options) => `
import { setTimeout } from "node:timers/promises";
import { start } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url))};
const runtime = await start({ partitions: 2, ...${JSON.stringify(options)} });
const mesh = await runtime.mesh({ box: [4, 4] });
console.log((await mesh.assemble("1*dx")).toFixed(3));
await setTimeout(300);
mesh.assemble("x[0]*dx").then((value) => console.log(value.toFixed(3)));
`;
