import { isOwnName, isOwnType, PHASES } from "../messages/protocol.js";
import { TRACE_LEVELS, TRACE_VERSION } from "../messages/trace/events.js";

// A trace is a user's file. What passes these checks is safe to count, to index by and to print.
// They are written out, because a schema library would take longer than parsing the line does.

type Fields = Record<string, unknown>;

const MOST_PARTITIONS = 2 ** 16;
const PHASE_NAMES = new Set<unknown>(PHASES);

export const isRecord = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0;

const isText = (value: unknown): value is string => typeof value === "string";

/** Types, commands and states are not checked against lists, since later releases add to them. */
const isName = (value: unknown): boolean => isOwnName(value) || isOwnType(value);

const isId = (value: unknown): boolean =>
  isText(value) && /^\d{1,9}\.(s|\d{1,9})\.\d{1,15}$/.test(value);

const isAddress = (value: unknown, partitions: number): boolean =>
  value === "scheduler" || (isCount(value) && value < partitions);

const describe = (field: string, fields: Fields): string =>
  `"${field}" is ${field in fields ? "not valid" : "missing"}`;

function areHosts(hosts: unknown, partitions: number): boolean {
  if (!Array.isArray(hosts) || !hosts.every(Array.isArray)) return false;
  const ranks: unknown[] = hosts.flat();
  return ranks.every((rank) => isCount(rank) && rank < partitions);
}

function badHeaderField(header: Fields): string | undefined {
  const { version, partitions, hosts, level, scenario, faults } = header;
  if (version !== TRACE_VERSION) return "version";
  if (!isCount(partitions) || partitions < 1 || partitions > MOST_PARTITIONS) return "partitions";
  if (header.protocol !== undefined && !isCount(header.protocol)) return "protocol";
  if (!isText(header.run)) return "run";
  if (!isName(header.runtime)) return "runtime";
  if (!isCount(header.threads)) return "threads";
  if (!isCount(header.seed)) return "seed";
  if (!Array.isArray(faults) || !faults.every(isRecord)) return "faults";
  if (hosts !== undefined && !areHosts(hosts, partitions)) return "hosts";
  if (level !== undefined && !TRACE_LEVELS.some((name) => name === level)) return "level";
  if (scenario === undefined) return undefined;
  const { file, text, overrides } = isRecord(scenario) ? scenario : ({} as Fields);
  return isText(file) && isText(text) && isRecord(overrides) ? undefined : "scenario";
}

/** Why this is not the first line of a trace, if it is not. */
export function flawOfHeader(header: unknown): string | undefined {
  if (!isRecord(header) || header.format !== "halofem-trace") {
    return 'this is not a trace, whose first line has "format": "halofem-trace"; `halofem run --trace FILE` writes one';
  }
  if (isCount(header.version) && header.version > TRACE_VERSION) {
    return `the trace has version ${header.version}, and this halofem reads version ${TRACE_VERSION}; use a newer halofem`;
  }
  const field = badHeaderField(header);
  return field && `the header's ${describe(field, header)}`;
}

function badMessageField(event: Fields, partitions: number): string | undefined {
  if (!isId(event.id)) return "id";
  if (!isName(event.type)) return "type";
  if (!isAddress(event.from, partitions)) return "from";
  if (!isAddress(event.to, partitions)) return "to";
  if (!isCount(event.bytes)) return "bytes";
  if (!isCount(event.operation)) return "operation";
  if (!isCount(event.sequence)) return "sequence";
  if (event.cause !== null && !isId(event.cause)) return "cause";
  if (event.command !== undefined && !isName(event.command)) return "command";
  if (event.attempt !== undefined && !isCount(event.attempt)) return "attempt";
  if (event.checksum !== undefined && !isCount(event.checksum)) return "checksum";
  return event.payload === undefined || isRecord(event.payload) ? undefined : "payload";
}

function badStateField(event: Fields, partitions: number): string | undefined {
  const { awaits, input, digest, error } = event;
  if (!isAddress(event.actor, partitions)) return "actor";
  if (!isName(event.state)) return "state";
  const isWait = isRecord(awaits) && isAddress(awaits.from, partitions) && isName(awaits.type);
  if (awaits !== undefined && !isWait) return "awaits";
  const isInput = isRecord(input) && [input.name, input.file, input.sha256].every(isText);
  if (input !== undefined && !isInput) return "input";
  if (event.holds !== undefined && !isRecord(event.holds)) return "holds";
  if (digest !== undefined && !isText(digest)) return "digest";
  return error === undefined || isText(error) ? undefined : "error";
}

const isContent = (value: unknown): boolean =>
  isRecord(value) &&
  isCount(value.bytes) &&
  isCount(value.checksum) &&
  (value.payload === undefined || isRecord(value.payload));

function badFaultField(event: Fields, partitions: number): string | undefined {
  if (!isName(event.kind)) return "kind";
  if (!isAddress(event.from, partitions)) return "from";
  if (!isAddress(event.to, partitions)) return "to";
  if (event.id !== undefined && !isId(event.id)) return "id";
  if (event.type !== undefined && !isName(event.type)) return "type";
  if (event.rule !== undefined && !isName(event.rule)) return "rule";
  if (event.altered !== undefined && !isContent(event.altered)) return "altered";
  return event.frame === undefined || isName(event.frame) ? undefined : "frame";
}

function badEventField(event: Fields, partitions: number): string | undefined {
  if (!Number.isFinite(event.time)) return "time";
  if (!PHASE_NAMES.has(event.phase)) return "phase";
  if (!isCount(event.epoch)) return "epoch";
  if (!isCount(event.clock)) return "clock";
  if (event.event === "send" || event.event === "deliver")
    return badMessageField(event, partitions);
  if (event.event === "state") return badStateField(event, partitions);
  return event.event === "fault" ? badFaultField(event, partitions) : "event";
}

/** Why this is not an event of a run on so many partitions, if it is not. */
export function flawOfEvent(event: unknown, partitions: number): string | undefined {
  if (!isRecord(event)) return "the line is not a JSON object";
  const field = badEventField(event, partitions);
  if (field === undefined) return undefined;
  if (event.format === "halofem-trace") return "a second trace begins here; a file holds one";
  return `the event's ${describe(field, event)}`;
}
