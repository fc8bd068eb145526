import fs from "node:fs";
import path from "node:path";
import {
  alternate,
  brief,
  halofem,
  judge,
  judgeRatio,
  measured,
  middle,
  scenario,
  scratch,
} from "./measure.js";

const trace = path.join(scratch, "trace.jsonl");

/** What the default level adds to the whole time of each scenario. */
export function tracing(runs) {
  for (const name of ["small", "poisson-p1", "poisson-p2", "elasticity", "heat-3d"]) {
    const seconds = (flags) => () => halofem(scenario(name), { flags }).whole;
    const times = alternate(runs, seconds(["--trace", trace]), seconds([]));
    judgeRatio(`${name}, traced over untraced`, times, { most: 1.1 });
  }
}

/** Writes a real run's events over and over, each time later and with new ids. */
function lengthen(source, file, count) {
  const [header, ...lines] = fs.readFileSync(source, "utf8").trimEnd().split("\n");
  const events = lines.map((line) => JSON.parse(line));
  const ended = events.pop();
  const rounds = Math.ceil(count / events.length);
  fs.writeFileSync(file, `${header}\n`);
  for (let round = 0; round < rounds; round++) {
    const renumber = (id) => id?.replace(/\d+$/, (last) => Number(last) + round * events.length);
    const copies = events.map((event) => {
      const time = Math.round(1000 * (event.time + round * ended.time)) / 1000;
      return JSON.stringify({
        ...event,
        time,
        id: renumber(event.id),
        cause: event.cause && renumber(event.cause),
      });
    });
    fs.appendFileSync(file, `${copies.join("\n")}\n`);
  }
  fs.appendFileSync(file, `${JSON.stringify({ ...ended, time: rounds * ended.time })}\n`);
}

/** The time and the peak memory of `trace summary`. The longer trace takes 2 GB of disk. */
export function traces(runs) {
  halofem(scenario("small"), { partitions: 8, flags: ["--trace", trace] });
  const file = path.join(scratch, "long.jsonl");
  const [short, long] = [1e6, 1e7].map((count) => {
    lengthen(trace, file, count);
    const [results] = alternate(runs, () => measured("trace", "summary", file));
    const [seconds, peak] = ["whole", "mebibytes"].map((key) =>
      middle(results, (each) => each[key]),
    );
    console.log(`  ${results[0].events} events: ${brief(seconds)} s, ${brief(peak)} MiB`);
    return peak;
  });
  fs.rmSync(file);
  judge("memory for ten times the events, as a ratio", long / short, { most: 1.5 });
}
