import { range } from "../base/arrays.js";
import { counted } from "../base/counts.js";
import { assert, errorFromData, ProtocolError } from "../base/errors.js";
import type { Address, Message } from "../messages/protocol.js";
import { findUnread } from "../messages/traffic.js";

/**
 * `Done`: all partitions did the command. `Refused`: all failed alike, and wrote nothing. `Failed`:
 * some may have got further than others.
 */
export type Verdict = "Done" | "Refused" | "Failed";

type Reply = Message<"CommandDone" | "CommandFailed">;

/** The partitions' answers to one command. */
export class Replies {
  private readonly replies = new Map<Address, Reply>();
  private readonly verdicts = new Set<Verdict>();
  /** A failure that no partition can see by itself. */
  private blamed?: Error;

  /** `title` is what errors call the command. */
  constructor(
    private readonly partitions: number,
    readonly title = "",
  ) {}

  get hasFailed(): boolean {
    return this.verdict === "Failed";
  }

  get isComplete(): boolean {
    return this.replies.size === this.partitions;
  }

  /** The partitions that have not replied. */
  get outstanding(): number[] {
    return range(this.partitions).filter((partition) => !this.replies.has(partition));
  }

  /** A failure is known at once, since the others may wait for the failed one for ever. */
  get verdict(): Verdict | undefined {
    const { verdicts } = this;
    if (verdicts.size > 1 || verdicts.has("Failed")) return "Failed";
    return this.isComplete ? [...verdicts][0] : undefined;
  }

  get outputs(): unknown[] {
    return this.inOrder.map((reply) => reply?.type === "CommandDone" && reply.output);
  }

  /** Of several failures, the caller hears of the lowest partition's. */
  get error(): Error {
    const [error] = this.inOrder.flatMap(
      (reply) => (reply?.type === "CommandFailed" && reply.error) || [],
    );
    if (error) return errorFromData(error);
    assert(this.blamed, "some partition knows why a command failed");
    return this.blamed;
  }

  add(from: Address, reply: Reply): void {
    this.replies.set(from, reply);
    this.verdicts.add(reply.type === "CommandDone" ? "Done" : reply.isClean ? "Refused" : "Failed");
    if (this.verdict === "Done" && reply.type === "CommandDone" && reply.traffic)
      this.balanceTraffic();
  }

  blame(error: Error): void {
    this.blamed ??= error;
    this.verdicts.add("Failed");
  }

  private balanceTraffic(): void {
    const unread = findUnread(
      this.inOrder.map((reply) => (reply?.type === "CommandDone" && reply.traffic) || []),
    );
    if (!unread) return;
    const { type, from, to, count } = unread;
    const what = `${counted(count, `${type} message`)} from partition ${from}`;
    const reason = `${this.title} ended on partition ${to} without reading ${what}`;
    this.blame(new ProtocolError(reason, to).as("UNREAD_MESSAGE"));
  }

  private get inOrder(): (Reply | undefined)[] {
    return range(this.partitions).map((partition) => this.replies.get(partition));
  }
}
