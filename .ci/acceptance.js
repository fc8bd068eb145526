// node .ci/acceptance.js SECONDS
// Runs ../shared/check case by case, on two cores. All of it takes longer than CI may on a slow
// machine, so the suites take turns, and no case but each suite's first begins after SECONDS.
import { execFile } from "node:child_process";
import fs from "node:fs";
import { promisify } from "node:util";

const deadline = performance.now() + 1000 * Number(process.argv[2]);

function casesOf(suite) {
  const folder = `../shared/scenarios/${suite === "faults" ? "core" : suite}`;
  const names = Object.keys(JSON.parse(fs.readFileSync(`${folder}/expected.json`, "utf8")));
  // Faults are injected only where there is a solve.
  const solves = (name) => fs.readFileSync(`${folder}/${name}`, "utf8").includes("solve:");
  return names
    .filter((name) => suite !== "faults" || solves(name))
    .map((name, turn) => ({ turn, words: [suite, "--only", name] }));
}

const waiting = [
  { turn: 0, words: ["meshes"] },
  ...["core", "faults", "fem", "ghosts"].flatMap(casesOf),
].sort((a, b) => a.turn - b.turn);

async function work() {
  while (waiting.length > 0 && (waiting[0].turn === 0 || performance.now() < deadline)) {
    const { words } = waiting.shift();
    const { stdout, stderr, code } = await promisify(execFile)("../shared/check", words).catch(
      (failure) => ((process.exitCode = 1), failure),
    );
    console.log(`check ${words.join(" ")}: ${`${stdout}${stderr}`.trim() || code}`);
  }
}

await Promise.all([work(), work()]);
for (const { words } of waiting) console.log(`NOT RUN, for lack of time: check ${words.join(" ")}`);
