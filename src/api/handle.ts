/// <reference lib="esnext.disposable" preserve="true" />
import { freed } from "../base/errors.js";
import type { MeshSession } from "../program/session.js";
import { publicMethods } from "./public-call.js";

// Node has this symbol from 20.4 on.
(Symbol as { asyncDispose: symbol }).asyncDispose ??= Symbol.for("nodejs.asyncDispose");

/** Stands for something that the partitions hold. One that the program drops is freed in time. */
export abstract class Handle implements AsyncDisposable {
  private isFreed = false;

  /** @internal The mesh that it belongs to, if it names one. */
  abstract readonly session: MeshSession | undefined;

  /** @internal What an error calls it, such as "the vector". */
  protected abstract get noun(): string;

  /** Gives its memory back now, after the calls that were made before. A second time does nothing. */
  async free(): Promise<void> {
    const session = this.lastSession;
    if (!session) return void (this.isFreed = true);
    await session.driver.inTurn(async () => {
      if (this.isFreed) return;
      this.isFreed = true;
      if (!session.driver.hasEnded) await this.release(session);
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.free();
  }

  /** @internal */
  requireAlive(): void {
    if (this.isFreed) throw freed(this.noun);
  }

  /** @internal The mesh that it was last used on. */
  protected get lastSession(): MeshSession | undefined {
    return this.session;
  }

  /** @internal Frees what it owns. A view owns nothing. */
  protected abstract release(session: MeshSession): Promise<void> | void;

  static {
    publicMethods(this);
  }
}
