import { InputError, type Place } from "../../base/errors.js";
import { decodeText } from "../files.js";

const [SPACE, NEWLINE, RETURN, MINUS, ZERO, DOLLAR] = [32, 10, 13, 45, 48, 36];
const LARGEST_INT = 2 ** 31 - 1;
const LONGEST_WORD = 64;

/** Reads the numbers and lines of a Gmsh file, as text or as binary. */
export class Cursor {
  position = 0;
  /** The section being read, for messages. */
  section = "MeshFormat";
  /** Set once the header says that the file is binary. */
  binary?: { readonly littleEndian: boolean; readonly sizeBytes: number };
  private readonly view: DataView;

  constructor(
    private readonly file: string,
    private readonly bytes: Buffer,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get atEnd(): boolean {
    this.skipSpace();
    return this.position >= this.bytes.length;
  }

  placeOf(position: number): Place {
    if (this.binary) return { file: `${this.file} (byte ${position})` };
    const { bytes } = this;
    let line = 1;
    while (position < bytes.length - 1 && bytes[position] <= SPACE) position++;
    for (let i = 0; i < Math.min(position, bytes.length - 1); i++) if (bytes[i] === NEWLINE) line++;
    return { file: this.file, line };
  }

  fail(reason: string, position = this.position): never {
    throw new InputError(reason, this.placeOf(position));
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

  /** A count or a tag of format 4.1. */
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
  plausible(count: number, what: string): number {
    if (count < 0) this.fail(`the number of ${what} is negative`);
    if (count * 2 > this.bytes.length - this.position) {
      this.fail(`the file is cut off: it declares ${count} ${what}, and is too short to hold them`);
    }
    return count;
  }

  double(): number {
    if (this.binary) return this.view.getFloat64(this.claim(8), this.binary.littleEndian);
    const start = this.word();
    const value = Number(this.bytes.toString("latin1", start, this.position));
    return Number.isNaN(value) ? this.notANumber(start, "a number") : value;
  }

  textInt(): number {
    const { bytes } = this;
    const start = this.word();
    const isNegative = bytes[start] === MINUS;
    let value = 0;
    for (let i = isNegative ? start + 1 : start; i < this.position; i++) {
      const digit = bytes[i] - ZERO;
      if (digit < 0 || digit > 9) this.notANumber(start, "a whole number");
      value = 10 * value + digit;
    }
    if (value > LARGEST_INT) this.fail(`${value} is above the limit of ${LARGEST_INT}`, start);
    return isNegative ? -value : value;
  }

  private cutOff(): never {
    this.fail(`the file is cut off inside its $${this.section} section`, this.bytes.length);
  }

  private notANumber(start: number, wanted: string): never {
    if (this.atEnd && this.bytes[start] !== DOLLAR) this.cutOff();
    const [word] = this.bytes.toString("latin1", start, start + LONGEST_WORD).split(/\s/);
    let hint = /^-?\d+,\d/.test(word) ? "; write the decimal comma as a point" : "";
    if (word.startsWith("$")) hint = "; the section holds less than it declares";
    this.fail(
      `expected ${wanted} in $${this.section}, but found ${JSON.stringify(word)}${hint}`,
      start,
    );
  }

  private claim(count: number): number {
    if (this.position + count > this.bytes.length) this.cutOff();
    return (this.position += count) - count;
  }

  private skipSpace(): void {
    while (this.position < this.bytes.length && this.bytes[this.position] <= SPACE) this.position++;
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

  /** Moves past the next word, and returns where it starts. */
  private word(): number {
    if (this.atEnd) this.cutOff();
    const { bytes, position: start } = this;
    const limit = Math.min(bytes.length, start + LONGEST_WORD);
    let end = start;
    while (end < limit && bytes[end] > SPACE) end++;
    if (end === start + LONGEST_WORD) this.notANumber(start, "a number");
    this.position = end;
    return start;
  }
}
