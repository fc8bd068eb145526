import type { TraceEvent } from "../messages/trace/events.js";
import { isBookkeeping } from "../trace/course.js";

/** Ends a second run where the first one ended. */
export class Halt extends Error {
  /** `hasGoneTooFar` if the partitions have done something that those of the first run did not. */
  constructor(readonly hasGoneTooFar: boolean) {
    super("the run got no further");
  }
}

/**
 * How far a run got, as the number of commands of each name that all partitions answered. A second
 * run gives the same ones, whatever was repeated in a recovery or planned in another order.
 */
export class Progress {
  private readonly answered = new Map<string, number>();
  private command = { name: "", replies: 0, hasFailed: false };
  private isReplaying = false;
  /** The last command that was answered, if it failed. */
  private failed?: string;

  constructor(private readonly partitions: () => number | undefined) {}

  add(event: TraceEvent): void {
    if (event.event === "state" && event.actor === "scheduler") {
      if (event.state === "recovering") this.isReplaying = true;
      if (event.hasRecovered) this.isReplaying = false;
    } else if (event.event === "send" && event.command !== undefined && !event.attempt) {
      this.command = { name: event.command, replies: 0, hasFailed: false };
    } else if (event.event === "deliver" && event.to === "scheduler" && !this.isReplaying) {
      const { command, answered } = this;
      command.hasFailed ||= event.type === "CommandFailed";
      if (++command.replies !== this.partitions()) return;
      answered.set(command.name, (answered.get(command.name) ?? 0) + 1);
      this.failed = command.hasFailed ? command.name : undefined;
    }
  }

  /** Sends a command of the second run, unless the first did not get so far. */
  async follow(name: string, send: () => Promise<void>): Promise<void> {
    // When resources are freed depends on the kernels that drawing adds.
    if (isBookkeeping(name) || name === "free") return send();
    const left = this.answered.get(name) ?? 0;
    if (left === 0) throw new Halt(false);
    this.answered.set(name, left - 1);
    await send();
    if (left === 1 && name === this.failed) throw new Halt(true);
  }
}
