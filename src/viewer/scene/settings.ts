import { oncePerFrame } from "../ui/dom.js";
import type { Display } from "./solution.js";

/** What the user has chosen to see of the solution. */
export class Settings {
  private readonly listeners: ((display: Display) => void)[] = [];
  private readonly tell = oncePerFrame(() => {
    for (const listener of this.listeners) listener(this.display);
  });

  constructor(public display: Display) {}

  /** The listener is called before the next picture, and after each change. */
  watch(listener: (display: Display) => void): void {
    this.listeners.push(listener);
    this.tell();
  }

  change(changes: Partial<Display> = {}): void {
    this.display = { ...this.display, ...changes };
    this.tell();
  }
}
