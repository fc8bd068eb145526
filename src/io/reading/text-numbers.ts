import { InputError } from "../../base/errors.js";
import { quote } from "./source.js";

const [SPACE, MINUS, POINT, ZERO] = [32, 45, 46, 48];
const LONGEST_WORD = 400;
/** Up to this many digits, a mantissa and its power of ten are exact, and so one division rounds right. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, k) => Number(`1e${k}`));

export function commaHint(word: string): string {
  return /^[-+]?\d+,\d/.test(word) ? "; write the decimal comma as a point" : "";
}

/** NaN if the word is no number. Fortran's `1.0D+00` is one. */
export function parseNumber(word: string): number {
  const value = word === "" ? NaN : Number(word);
  return Number.isNaN(value) && /\dd/i.test(word) ? Number(word.replace(/d/i, "e")) : value;
}

/** Reads numbers that are set apart by white space, without a string for each. */
export class TextNumbers {
  position = 0;
  protected wordStart = 0;

  constructor(protected readonly bytes: Buffer) {}

  get atEnd(): boolean {
    const { bytes } = this;
    while (this.position < bytes.length && bytes[this.position] <= SPACE) this.position++;
    return this.position >= bytes.length;
  }

  /** What `next` has just read. */
  get word(): string {
    return this.bytes.toString("latin1", this.wordStart, this.position);
  }

  /** Where that began. */
  get start(): number {
    return this.wordStart;
  }

  /** NaN if the next word is no number, or there is none. */
  next(): number {
    const { bytes } = this;
    const { length } = bytes;
    let at = this.position;
    while (at < length && bytes[at] <= SPACE) at++;
    this.wordStart = at;
    const isNegative = at < length && bytes[at] === MINUS;
    if (isNegative) at++;
    const first = at;
    const limit = Math.min(length, first + EXACT_DIGITS);
    let mantissa = 0;
    let point = -1;
    for (; at < limit; at++) {
      const byte = bytes[at];
      if (byte >= ZERO && byte <= ZERO + 9) mantissa = 10 * mantissa + (byte - ZERO);
      else if (byte === POINT && point < 0 && at > first) point = at;
      else break;
    }
    if (at === first || (at < length && bytes[at] > SPACE)) return this.finishWord(at);
    this.position = at;
    if (point >= 0) mantissa /= POWERS_OF_TEN[at - point - 1];
    return isNegative ? -mantissa : mantissa;
  }

  private finishWord(at: number): number {
    const { bytes } = this;
    const limit = Math.min(bytes.length, this.wordStart + LONGEST_WORD);
    while (at < limit && bytes[at] > SPACE) at++;
    this.position = at;
    return at - this.wordStart === LONGEST_WORD ? NaN : parseNumber(this.word);
  }
}

/** All the numbers of a text, which must be `count`. `fail` gets the offset of a bad word. */
export function parseNumbers(
  text: Buffer,
  count: number | undefined,
  what: string,
  fail: (reason: string, offset: number) => never,
): Float64Array {
  const most = (text.length + 1) >>> 1;
  if (count !== undefined && count > most)
    throw new InputError(`${what} is too short for the ${count} numbers that it declares`);
  const values = new Float64Array(count ?? most);
  const numbers = new TextNumbers(text);
  let found = 0;
  for (; !numbers.atEnd; found++) {
    const value = numbers.next();
    if (Number.isNaN(value) && !/^[-+]?(nan|inf)/i.test(numbers.word)) {
      const { word, start } = numbers;
      fail(`expected a number in ${what}, but found ${quote(word)}${commaHint(word)}`, start);
    }
    if (found < values.length) values[found] = value;
  }
  if (count !== undefined && found !== count)
    throw new InputError(`${what} holds ${found} numbers, and ${count} are declared`);
  return values.subarray(0, found);
}
