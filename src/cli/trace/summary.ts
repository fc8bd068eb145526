import { nameOf } from "../../actors/recovery/diagnosis.js";
import { counted, grouped } from "../../base/counts.js";
import { isOwnType } from "../../messages/protocol.js";
import type { Stretch } from "../../trace/critical-path.js";
import { formatBytes } from "../../trace/describe.js";
import type { Trace } from "../../trace/read.js";
import { summarizeTrace, type TraceSummary, type Traffic } from "../../trace/summary.js";
import { tabulate } from "../format.js";
import { formatMs, link, outcomeLine, show, table } from "./text.js";

const MOST_ROWS = 12;

/** The lines of a list or a table, cut short. */
function few(lines: readonly string[], headings = 0): string[] {
  const more = lines.length - headings - MOST_ROWS;
  return more > 1 ? [...lines.slice(0, -more), `and ${more} more, which --json lists`] : [...lines];
}

const trafficCells = ({ messages, bytes }: Traffic): string[] => [
  grouped(messages),
  formatBytes(bytes),
];

function trafficTable<T extends Traffic>(rows: readonly T[], label: (row: T) => string): string[] {
  const hasLosses = rows.some(({ retransmissions }) => retransmissions > 0);
  const cells = [
    ["", "messages", "bytes", "sent again"],
    ...rows.map((row) => [label(row), ...trafficCells(row), grouped(row.retransmissions)]),
  ];
  return few(table(cells.map((row) => row.slice(0, hasLosses ? 4 : 3))), 1);
}

function phaseTable({ phases, runtime }: TraceSummary): string[] {
  const cells = [
    ["", "time", "messages", "bytes", "mean computing", "most computing", "by"],
    ...phases.map((row) => [
      row.phase,
      formatMs(row.ms),
      ...trafficCells(row),
      formatMs(row.meanComputingMs),
      formatMs(row.busiest.computingMs),
      String(row.busiest.partition),
    ]),
  ];
  return table(cells.map((row) => (runtime === "simulated" ? row.slice(0, 4) : row)));
}

function partitionTable({ partitions }: TraceSummary): string[] {
  const rows = [...partitions.entries()];
  if (rows.length > MOST_ROWS + 1)
    rows.sort(([, a], [, b]) => b.computingMs - a.computingMs || b.waitingMs - a.waitingMs);
  const cells = [
    ["", "computing", "critical", "waiting", "thread taken", "idle", "waits most for"],
    ...rows.map(
      ([rank, { computingMs, criticalMs, waitingMs, crowdedMs, idleMs, waitedMostFor }]) => [
        String(rank),
        ...[computingMs, criticalMs, waitingMs, crowdedMs, idleMs].map(formatMs),
        String(waitedMostFor ?? ""),
      ],
    ),
  ];
  return few(table(cells), 1);
}

function describeStretch({ activity, actor, phase, command, message }: Stretch): string {
  if (activity === "start") return `the host of ${nameOf(actor)} starts`;
  if (message) {
    const hit = message.faults.length > 0 ? `, hit by ${message.faults.join(" and ")}` : "";
    return `${message.type} ${message.id} travels ${link(message.from, actor)} in phase ${phase}${hit}`;
  }
  if (actor !== "scheduler") return `${nameOf(actor)} computes ${command} in phase ${phase}`;
  if (activity === "unfinished") return `nothing gets any further in phase ${phase}`;
  if (command) return `the program prepares ${command}`;
  return activity === "recovery"
    ? `work in phase ${phase} is lost with a host`
    : "the program ends";
}

function pathLines({
  criticalPath: { ms: shares, messages, longest },
  ms,
}: TraceSummary): string[] {
  if (longest.length === 0) return [];
  const parts = Object.entries(shares)
    .filter(([, time]) => time > 0)
    .sort(([, a], [, b]) => b - a)
    .map(([activity, time]) => `${activity} ${formatMs(time)} (${Math.round((100 * time) / ms)}%)`);
  const lengths = table(
    longest.map((stretch) => [formatMs(stretch.ms), `at ${formatMs(stretch.start)}`]),
    0,
  );
  return [
    parts.join(", "),
    `through ${counted(messages, "message")}; its longest stretches:`,
    ...longest.map((stretch, i) => `${lengths[i]}  ${describeStretch(stretch)}`),
  ];
}

/** The table shows only its first rows, and users look for their own protocols' messages. */
const ownFirst = <T extends { type: string }>(rows: readonly T[]): T[] =>
  rows.toSorted((a, b) => Number(isOwnType(b.type)) - Number(isOwnType(a.type)));

function formatSummary(summary: TraceSummary): string {
  const { scenario, threads, partitions, events, messages, bytes, retransmissions } = summary;
  const runtime: string = summary.runtime;
  const place =
    runtime === "simulated"
      ? `simulated with seed ${summary.seed}`
      : `on ${counted(threads, "thread")}${runtime === "threads" ? "" : ` over ${runtime}`}`;
  const sections: Record<string, string[]> = {
    run: [
      `${scenario ?? "a program"}, ${counted(partitions.length, "partition")} ${place}`,
      `${formatMs(summary.ms)}, ${counted(events, "event")}, ${counted(messages, "message")}, ${formatBytes(bytes)}`,
      ...(runtime === "simulated"
        ? ["times are virtual: messages take time, and computing takes none"]
        : []),
      outcomeLine(summary.isCutOff ? null : summary),
    ],
    undelivered: few(
      summary.undelivered.map(({ id, type, from, to, time, attempts, faults }) => {
        const hit = faults.length > 0 ? `, hit by ${faults.join(" and ")}` : "";
        return `${type} ${id}, ${link(from, to)}, sent at ${formatMs(time)}, ${counted(attempts, "attempt")}${hit}`;
      }),
    ),
    blocked: few(
      summary.blocked.map(
        ({ partition, type, from, since }) =>
          `partition ${partition} waits for ${type} from ${nameOf(from)}, since ${formatMs(since)}`,
      ),
    ),
    faults: [
      ...summary.faults.map(
        ({ kind, count, firstTime, firstId }) =>
          `${kind}: ${counted(count, "time")}, first at ${formatMs(firstTime)}${firstId ? ` on ${firstId}` : ""}`,
      ),
      ...(retransmissions > 0 ? [counted(retransmissions, "retransmission")] : []),
    ],
    recoveries: few(
      summary.recoveries.map(
        ({ epoch, time, phase, ms }) =>
          `epoch ${epoch} began at ${formatMs(time)} in phase ${phase}, and ${ms === undefined ? "never caught up" : `caught up in ${formatMs(ms)}`}`,
      ),
    ),
    "critical path": pathLines(summary),
    phases: phaseTable(summary),
    partitions: partitionTable(summary),
    types: trafficTable(ownFirst(summary.types), ({ type }) => type),
    pairs: trafficTable(summary.pairs, ({ from, to }) => link(from, to)),
  };
  return tabulate(sections, "\n\n");
}

export async function summary(trace: Trace, { json }: { json?: boolean }): Promise<void> {
  show(await summarizeTrace(trace), json, formatSummary);
}
