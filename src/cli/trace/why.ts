import { counted } from "../../base/counts.js";
import { InputError, locate } from "../../base/errors.js";
import { type CauseChain, chainOfCauses, type Story } from "../../trace/causes.js";
import { describeMessage } from "../../trace/describe.js";
import type { Trace } from "../../trace/read.js";
import { explainCell } from "../../trace/structure/cell.js";
import { collectStructure, type StructureOptions } from "../../trace/structure/collect.js";
import { explainDof } from "../../trace/structure/dof.js";
import { explainVertex } from "../../trace/structure/vertex.js";
import { formatCell, formatDof, formatVertex } from "./accounts.js";
import { formatMs, link, show, table } from "./text.js";

export interface WhyFlags extends StructureOptions {
  readonly vertex?: number;
  readonly dof?: number;
  readonly cell?: number;
  readonly space?: string;
  readonly depth: number;
  readonly json?: boolean;
}

const INDENT = " ".repeat(12);

function mishapsOf({ attempts, faults }: Story): string[] {
  const mishaps = [
    ...(attempts > 1 ? [counted(attempts, "attempt")] : []),
    ...faults.map(({ kind, count }) => `hit by ${kind}${count > 1 ? ` ${count} times` : ""}`),
  ];
  return mishaps.length > 0 ? [`${INDENT}  ${mishaps.join(", ")}`] : [];
}

function cellsOf({ send, delivered }: Story): string[] {
  const { time, id, from, to, type } = send;
  const fate = delivered === undefined ? "never arrived" : `took ${formatMs(delivered - time)}`;
  const sent = `${time.toFixed(3)} ms`.padStart(INDENT.length);
  return [sent, id, link(from, to), type, fate, describeMessage(send)];
}

function formatChain({ chain, earlier }: CauseChain): string {
  const { send, command } = chain[chain.length - 1];
  const lines = table(chain.map(cellsOf), Infinity);
  return [
    `${send.type} ${send.id} belongs to ${command ? `the command ${command}` : "a command"} in phase ${send.phase}.`,
    "Each message here is the last that the sender of the next had taken in:",
    ...(earlier === null ? [] : [`${INDENT}  ${earlier} and its causes; --depth shows more`]),
    ...chain.flatMap((story, i) => [lines[i], ...mishapsOf(story)]),
  ].join("\n");
}

export async function why(trace: Trace, id: string | undefined, flags: WhyFlags): Promise<void> {
  const { vertex, dof, cell, space, depth, json } = flags;
  if ([id, vertex, dof, cell].filter((subject) => subject !== undefined).length !== 1)
    throw new InputError("ask about one thing: a message's id, --vertex N, --dof N or --cell N");
  if (id !== undefined) return show(await chainOfCauses(trace, id, depth), json, formatChain);
  try {
    const structure = await collectStructure(trace, flags);
    if (vertex !== undefined) show(explainVertex(structure, vertex), json, formatVertex);
    if (dof !== undefined) show(explainDof(structure, dof, space), json, formatDof);
    if (cell !== undefined) show(explainCell(structure, cell), json, formatCell);
  } catch (error) {
    throw locate(error, () => ({ file: trace.file }));
  }
}
