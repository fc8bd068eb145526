import type { ErrorData } from "../base/errors.js";

export const PHASES = [
  "mesh",
  "ownership",
  "ghosts",
  "space",
  "compile",
  "assemble",
  "solve",
  "evaluate",
  "io",
] as const;

export type Phase = (typeof PHASES)[number];

/** A partition's number, or the scheduler. */
export type Address = number | "scheduler";

/** A message of a user's protocol goes by the protocol's name and its own, as `ring.Token` does. */
export type OwnMessageType = `${string}.${string}`;

/** The name of a protocol, or of one of its messages or commands. */
export const isOwnName = (name: unknown): name is string =>
  typeof name === "string" && /^[A-Za-z]\w{0,63}$/.test(name);

export const OWN_TYPE = /^[A-Za-z]\w{0,63}\.[A-Za-z]\w{0,63}$/;

export const isOwnType = (type: unknown): type is OwnMessageType =>
  typeof type === "string" && OWN_TYPE.test(type);

/** How many messages of one type a partition has sent to another in one command, and read from it. */
export interface Traffic {
  readonly type: string;
  readonly peer: number;
  readonly sent: number;
  readonly read: number;
}

/**
 * What each type of message carries. These four pass between the scheduler and a partition. Every
 * protocol among the partitions adds its own, in a `messages.ts` beside it.
 */
export interface Payloads {
  /** Scheduler to partition: do this next. A protocol's command has its own name in `label`. */
  Command: { name: string; input: unknown; label?: string };
  /** With `traffic` if a user's protocol has run, whose messages the scheduler then balances. */
  CommandDone: { output: unknown; traffic?: readonly Traffic[] };
  /**
   * Without an error, the cause lies on another partition. `isClean` says that every partition fails
   * at this point, and that none has written anything.
   */
  CommandFailed: { error?: ErrorData; isClean?: boolean };
  /** Scheduler to partition: another partition failed, so stop waiting for it. */
  Abort: object;
  [own: OwnMessageType]: Record<string, unknown>;
}

export type MessageType = keyof Payloads;

/** The types whose payload is exactly this. */
export type TypeCarrying<Payload> = {
  [T in MessageType]: [Payloads[T], Payload] extends [Payload, Payloads[T]] ? T : never;
}[MessageType];

export type Message<T extends MessageType = MessageType> = {
  [K in T]: { readonly type: K } & Readonly<Payloads[K]>;
}[T];

export interface Envelope {
  /** `epoch.sender.count`: unique within a run. */
  readonly id: string;
  readonly from: Address;
  readonly to: Address;
  /** Rises with each recovery. */
  readonly epoch: number;
  /** The number of the command that the message belongs to. */
  readonly operation: number;
  readonly phase: Phase;
  /** Counts the messages on the link from `from` to `to`. */
  readonly sequence: number;
  /** The sender's Lamport clock. */
  readonly clock: number;
  /** The last message that the sender had consumed. */
  readonly cause: string | null;
  readonly type: MessageType;
}

export interface Letter<T extends MessageType = MessageType> {
  readonly envelope: Envelope;
  readonly message: Message<T>;
}
