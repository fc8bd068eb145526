import type { Address, Envelope } from "../../messages/protocol.js";
import type { Waiting } from "../cluster.js";

const MOST_LINES = 12;
const UNACKNOWLEDGED = "was sent and has not been acknowledged";

export const nameOf = (address: Address): string =>
  address === "scheduler" ? "the scheduler" : `partition ${address}`;

export function namePartitions(ranks: readonly number[]): string {
  return ranks.length === 1
    ? nameOf(ranks[0])
    : `partitions ${ranks[0]} to ${ranks[ranks.length - 1]}`;
}

/** A run in which no message gets through. */
export interface Standstill {
  readonly waits: readonly Waiting[];
  readonly unacknowledged: readonly Envelope[];
  readonly gone: readonly number[];
}

/** What the network or a lost host owes a wait, if either does. */
function faultBehind(wait: Waiting, { waits, unacknowledged, gone }: Standstill): string {
  const { actor, from, sequence } = wait;
  if (gone.some((rank) => rank === from)) return ", which is gone";
  const between = (sender: Address, receiver: Address): Envelope[] =>
    unacknowledged.filter((envelope) => envelope.from === sender && envelope.to === receiver);
  const lost = between(from, actor).find((envelope) => envelope.sequence === sequence);
  if (lost) return `; its ${lost.type} ${lost.id} ${UNACKNOWLEDGED}`;
  // A partition that never got its command waits for nothing.
  const isIdle = actor === "scheduler" && !waits.some((other) => other.actor === from);
  const command = isIdle ? between(actor, from).at(-1) : undefined;
  return command ? `; the ${command.type} ${command.id} to it ${UNACKNOWLEDGED}` : "";
}

/** Whether every wait is for a message that nobody has sent. */
export const isDeadlock = (standstill: Standstill): boolean =>
  standstill.gone.length === 0 && !standstill.waits.some((wait) => faultBehind(wait, standstill));

/** The partitions that wait for each other in a circle, the first that following the waits leads to. */
function findCircle(waits: readonly Waiting[]): Set<Address> {
  const awaited = new Map(waits.map(({ actor, from }) => [actor, from]));
  const seen = new Set<Address>(["scheduler"]);
  for (const start of awaited.keys()) {
    const path: Address[] = [];
    let next: Address | undefined = start;
    for (; next !== undefined && !seen.has(next); next = awaited.get(next)) {
      seen.add(next);
      path.push(next);
    }
    const closing = path.findIndex((actor) => actor === next);
    if (closing >= 0) return new Set(path.slice(closing));
  }
  return new Set();
}

/** Returns a function that says what a wait has to do with the cause of a deadlock, if anything. */
function deadlockNotes(waits: readonly Waiting[]): (wait: Waiting) => string {
  const waiting = new Set(waits.map(({ actor }) => actor));
  const running = new Set(waits.flatMap(({ actor, from }) => (actor === "scheduler" ? from : [])));
  const circle = findCircle(waits);
  return ({ actor, from, unread }) => {
    if (actor === "scheduler")
      return waiting.has(from) ? "" : ", which awaits a promise that is no message";
    const instead = unread ? `; it has ${unread} from there unread` : "";
    if (!running.has(from)) return `, which has finished the command${instead}`;
    return (circle.has(actor) ? ", in a circle" : "") + instead;
  };
}

/**
 * Says who waits for which message from whom. Most waits only follow from others, so those that have a
 * cause of their own come first.
 */
export function diagnose(headline: string, standstill: Standstill): string {
  const noteOn = isDeadlock(standstill)
    ? deadlockNotes(standstill.waits)
    : (wait: Waiting) => faultBehind(wait, standstill);
  const lines = standstill.waits.map((wait) => {
    const [{ actor, type, from, phase }, note] = [wait, noteOn(wait)];
    return {
      urgency: (note ? 0 : 2) + (actor === "scheduler" ? 1 : 0),
      text: `  ${nameOf(actor)} waits in phase ${phase} for ${type} from ${nameOf(from)}${note}`,
    };
  });
  const shown = lines.sort((a, b) => a.urgency - b.urgency).slice(0, MOST_LINES);
  const rest = lines.length > MOST_LINES ? [`  and ${lines.length - MOST_LINES} more`] : [];
  return [headline, ...shown.map(({ text }) => text), ...rest].join("\n");
}
