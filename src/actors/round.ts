import { range } from "../base/arrays.js";
import { errorFromData } from "../base/errors.js";
import type { Address, Message } from "../messages/protocol.js";
import type { Job } from "./job.js";

/** One command on its way: the replies so far, and the caller who waits for them. */
export class Round {
  readonly outcome: Promise<unknown[]>;
  private readonly replies = new Map<Address, Message>();
  private resolve!: (outputs: unknown[]) => void;
  fail!: (error: Error) => void;

  constructor(
    readonly job: Job,
    private readonly partitions: number,
  ) {
    this.outcome = new Promise(
      (resolve, reject) => ([this.resolve, this.fail] = [resolve, reject]),
    );
  }

  get isComplete(): boolean {
    return this.replies.size === this.partitions;
  }

  /** The partitions that have not replied. */
  get outstanding(): number[] {
    return range(this.partitions).filter((partition) => !this.replies.has(partition));
  }

  add(from: Address, reply: Message): void {
    this.replies.set(from, reply);
  }

  /** Of several failures, the caller hears of the lowest partition's. */
  settle(): void {
    const replies = range(this.partitions).map((partition) => this.replies.get(partition));
    const [error] = replies.flatMap(
      (reply) => (reply?.type === "CommandFailed" && reply.error) || [],
    );
    if (error) this.fail(errorFromData(error));
    else this.resolve(replies.map((reply) => reply?.type === "CommandDone" && reply.output));
  }
}
