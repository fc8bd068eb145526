import { decodeText } from "../files.js";
import { LARGEST_INT } from "../reading/limits.js";
import type { Source } from "../reading/source.js";
import { commaHint, TextNumbers } from "../reading/text-numbers.js";

const [NEWLINE, RETURN] = [10, 13];

/** Reads the numbers and lines of a Gmsh file, as text or as binary. */
export class Cursor extends TextNumbers {
  /** The section being read, for messages. */
  section = "MeshFormat";
  /** Set once the header says that the file is binary. */
  binary?: { readonly littleEndian: boolean; readonly sizeBytes: number };
  readonly view: DataView;

  constructor(readonly source: Source) {
    super(source.bytes);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }

  fail(reason: string, position = this.position): never {
    return this.source.fail(reason, position);
  }

  /** The next line that is not blank, without the space around it. */
  line(): string {
    if (this.atEnd) this.cutOff();
    const start = this.position;
    this.skipToLineEnd();
    return decodeText(this.bytes.subarray(start, Math.min(this.position, start + 4096))).trim();
  }

  /** Steps over the line end that comes before binary data, which may itself look like space. */
  beginData(): void {
    if (!this.binary) return;
    this.skipToLineEnd();
    if (this.bytes[this.position] === RETURN) this.position++;
    if (this.bytes[this.position] === NEWLINE) this.position++;
  }

  endSection(): void {
    const end = `$End${this.section}`;
    const start = this.position;
    const found = this.line();
    if (found === end) return;
    if (end.startsWith(found) && this.atEnd) this.cutOff();
    this.fail(`expected ${end}; the section holds more than it declares`, start);
  }

  skipSection(): void {
    this.position = this.bytes.indexOf(`$End${this.section}`, this.position);
    if (this.position < 0) this.cutOff();
  }

  int(): number {
    if (!this.binary) return this.textInt();
    return this.view.getInt32(this.claim(4), this.binary.littleEndian);
  }

  /** A count or a tag of format 4. */
  size(): number {
    if (this.binary?.sizeBytes !== 8) return this.int();
    const { littleEndian } = this.binary;
    const start = this.claim(8);
    const low = this.view.getInt32(start + (littleEndian ? 0 : 4), littleEndian);
    const high = this.view.getInt32(start + (littleEndian ? 4 : 0), littleEndian);
    if (high !== 0 || low < 0) this.fail(`a count or tag is above ${LARGEST_INT}`, start);
    return low;
  }

  /** Checks a count against what is left of the file, before anything is allocated for it. */
  plausible(count: number, what: string, numbersEach = 1): number {
    if (count < 0) this.fail(`the number of ${what} is negative`);
    if (count * numbersEach * 2 > this.bytes.length - this.position) {
      this.fail(`the file is cut off: it declares ${count} ${what}, and is too short to hold them`);
    }
    return count;
  }

  double(): number {
    if (this.binary) return this.view.getFloat64(this.claim(8), this.binary.littleEndian);
    const value = this.next();
    return Number.isNaN(value) ? this.notANumber("a number") : value;
  }

  textInt(): number {
    const value = this.next();
    if ((value | 0) === value) return value | 0;
    if (!Number.isInteger(value)) this.notANumber("a whole number");
    this.fail(`${value} is above the limit of ${LARGEST_INT}`, this.wordStart);
  }

  private cutOff(): never {
    this.fail(`the file is cut off inside its $${this.section} section`, this.bytes.length);
  }

  private notANumber(wanted: string): never {
    const { word } = this;
    const isHeading = word.startsWith("$");
    if (this.atEnd && !isHeading) this.cutOff();
    const hint = isHeading ? "; the section holds less than it declares" : commaHint(word);
    this.fail(
      `expected ${wanted} in $${this.section}, but found ${JSON.stringify(word)}${hint}`,
      this.wordStart,
    );
  }

  /** Moves past `count` bytes, and returns where they begin. */
  claim(count: number): number {
    if (this.position + count > this.bytes.length) this.cutOff();
    return (this.position += count) - count;
  }

  private skipToLineEnd(): void {
    const { bytes } = this;
    while (
      this.position < bytes.length &&
      bytes[this.position] !== NEWLINE &&
      bytes[this.position] !== RETURN
    ) {
      this.position++;
    }
  }
}
