import { InputError, locate, within } from "../../base/errors.js";
import { decodeText } from "../files.js";
import type { Source } from "../reading/source.js";
import { parseNumbers } from "../reading/text-numbers.js";
import { type Attributes, scanXml, wholeAttribute } from "./scan.js";

const MOST_ELEMENTS = 250_000;
/** Of a text that is a path or a reference, and not data. */
const LONGEST_TEXT = 2 ** 16;
const NEWLINE = Buffer.from("\n");

export class XmlElement {
  readonly children: XmlElement[] = [];
  private readonly texts: Buffer[] = [];
  private textStart = 0;

  /** `start` and `end` are the bytes of the opening tag. */
  constructor(
    readonly source: Source,
    readonly name: string,
    readonly attributes: Attributes,
    readonly start: number,
    readonly end: number,
  ) {}

  /** The text, without that of the children. */
  get bytes(): Buffer {
    const { texts } = this;
    return texts.length === 1 ? texts[0] : Buffer.concat(texts.flatMap((text) => [text, NEWLINE]));
  }

  get text(): string {
    return decodeText(this.bytes.subarray(0, LONGEST_TEXT)).trim();
  }

  addText(text: Buffer, start: number): void {
    if (text.every((byte) => byte <= 32)) return;
    if (this.texts.push(text) === 1) this.textStart = start;
  }

  all(name: string): XmlElement[] {
    return this.children.filter((child) => child.name === name);
  }

  child(name: string): XmlElement {
    return this.all(name)[0] ?? this.fail(`<${this.name}> has no <${name}>`);
  }

  whole(attribute: string, fallback?: number): number {
    const text = this.attributes[attribute] ?? fallback?.toString();
    return this.blame(() => wholeAttribute(attribute, text));
  }

  numbers(count: number | undefined, what: string): Float64Array {
    return this.blame(() =>
      parseNumbers(this.bytes, count, what, (reason, offset) =>
        this.source.fail(reason, this.textStart + offset),
      ),
    );
  }

  fail(reason: string): never {
    return this.source.fail(reason, this.start);
  }

  /** Places the errors of `work` here, unless they have a place. */
  blame<T>(work: () => T): T {
    return within(() => this.source.placeOf(this.start), work);
  }

  blameLater<T>(work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => {
      throw locate(error, () => this.source.placeOf(this.start));
    });
  }
}

/** Returns the root. Reading ends at a tag named `last`, after which a file need not be XML. */
export function parseXml(source: Source, last?: string): XmlElement {
  const path = [new XmlElement(source, "", {}, 0, 0)];
  let count = 0;
  scanXml(source, {
    open(name, attributes, start, end) {
      if (++count > MOST_ELEMENTS)
        throw new InputError(`there are more XML elements than the limit of ${MOST_ELEMENTS}`);
      const element = new XmlElement(source, name, attributes, start, end);
      path[path.length - 1].children.push(element);
      path.push(element);
      return name === last;
    },
    close: () => void path.pop(),
    text: (text, start) => path[path.length - 1].addText(text, start),
  });
  return path[0].children[0];
}
