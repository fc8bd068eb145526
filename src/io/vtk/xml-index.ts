import fs from "node:fs";
import { withFile, writeWhole } from "../files.js";
import { withDescriptor, writeAt } from "../positional.js";

/** A kill can divide a write only between pages. */
const PAGE_BYTES = 4096;

/** XML readers pass over a processing instruction, which runs to the first `?>`. */
const HIDE = "<?next ";
const MARKER = `${HIDE}?>`;

/** A write that is cut short must not leave half a character. */
function toAscii(xml: string): string {
  return xml.replace(/\P{ASCII}/gu, (character) => `&#${character.codePointAt(0)};`);
}

/** An XML file with one entry for each time. It is well-formed at every moment. */
export class XmlIndex {
  private readonly entries = new Map<number, string>();
  /** Where the foot begins, and what belongs before it. Without it, the file is written anew. */
  private stored?: { footAt: number; size: number; pending: string[] };

  constructor(
    private readonly file: string,
    private readonly head: string,
    private readonly foot: string,
  ) {}

  /** Adds an entry, or replaces that of the same time. */
  set(time: number, xml: string): void {
    const [entry, old] = [toAscii(xml), this.entries.get(time)];
    this.entries.set(time, entry);
    if (old === undefined) this.stored?.pending.push(entry);
    else if (old !== entry) this.stored = undefined;
  }

  clear(): void {
    this.entries.clear();
    this.stored = undefined;
  }

  /** Brings the file up to date. New entries cost the same however many came before. */
  flush(): void {
    const { file, stored } = this;
    // After a failure, the next flush starts from nothing.
    this.stored = undefined;
    const size = withFile("write", file, () => fs.statSync(file, { throwIfNoEntry: false })?.size);
    const footAt =
      stored && stored.size === size
        ? stored.pending.reduce((at, entry) => this.insert(at, entry), stored.footAt)
        : this.rewrite();
    this.stored = { footAt, size: footAt + this.foot.length, pending: [] };
  }

  /** Keeps the foot, and a marker after it, within one page. */
  private padded(position: number, xml: string): string {
    const room = PAGE_BYTES - ((position + xml.length) % PAGE_BYTES);
    return room < this.foot.length + MARKER.length ? xml + " ".repeat(room) : xml;
  }

  /** Returns the foot's position. */
  private rewrite(): number {
    let text = this.head;
    for (const entry of this.entries.values()) text += this.padded(text.length, entry);
    writeWhole(this.file, text + this.foot);
    return text.length;
  }

  /**
   * The entry and the new foot are written after the old foot, hidden in a processing instruction.
   * One small write then covers both the old foot and the start of that instruction.
   */
  private insert(footAt: number, entry: string): number {
    const text = this.padded(footAt, entry) + this.foot;
    const [oldEnd, newEnd] = [footAt + this.foot.length, footAt + text.length];
    const covered = this.foot.length + HIDE.length;
    withFile("write", this.file, () =>
      withDescriptor(this.file, "r+", (descriptor) => {
        const put = (position: number, part: string): void =>
          writeAt(descriptor, position, Buffer.from(part, "latin1"));
        let end = oldEnd;
        try {
          // Only this write needs space, and any part of it may follow a document.
          put(oldEnd, " ".repeat(newEnd - oldEnd + MARKER.length));
          put(newEnd, MARKER);
          put(oldEnd, MARKER);
          put(footAt + covered, text.slice(covered));
          put(footAt, text.slice(0, covered));
          end = newEnd;
        } finally {
          fs.ftruncateSync(descriptor, end);
        }
      }),
    );
    return newEnd - this.foot.length;
  }
}
