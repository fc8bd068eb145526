import { InputError, within } from "../../base/errors.js";
import { decodeText } from "../files.js";
import { loadPackage } from "../reading/packages.js";
import { quote, type Source } from "../reading/source.js";
import { declareEntities, expandEntities } from "./entities.js";

const [OPEN, CLOSE, AMPERSAND, BANG, QUESTION] = [60, 62, 38, 33, 63];
const DEEPEST_NESTING = 64;
/** Of a tag, a DOCTYPE, or a text with entities in it. */
const LONGEST_MARKUP = 2 ** 20;

export type Attributes = Readonly<Record<string, string | undefined>>;

export interface XmlHandlers {
  /** `start` and `end` are the bytes of the tag. Returning true ends the scan. */
  open(name: string, attributes: Attributes, start: number, end: number): boolean | void;
  close(): void;
  text?(text: Buffer, start: number): void;
}

/**
 * Only tags go through the XML parser. The text between them, which may be a gigabyte of numbers,
 * is handed on as bytes.
 */
class Scan {
  /** Where the piece that is being read begins. */
  start = 0;
  private end = 0;
  private depth = 0;
  private isInMarkup = false;
  private isDone = false;
  private readonly parser = new (loadPackage("saxes").SaxesParser)({
    position: false,
    xmlns: false,
  });

  constructor(
    private readonly bytes: Buffer,
    private readonly handlers: XmlHandlers,
  ) {
    const { parser } = this;
    parser.on("error", ({ message }) => {
      throw new InputError(
        `the XML is not well formed: ${message.slice(0, 200).replace(/\.$/, "")}`,
      );
    });
    parser.on("doctype", (doctype) => {
      declareEntities(doctype, parser.ENTITIES);
      this.isInMarkup = false;
    });
    parser.on("opentag", ({ name, attributes }) => {
      if (++this.depth > DEEPEST_NESTING)
        throw new InputError(`the XML is nested deeper than the limit of ${DEEPEST_NESTING}`);
      if (handlers.open(name, attributes, this.start, this.end)) this.isDone = true;
      this.isInMarkup = false;
    });
    parser.on("closetag", () => {
      handlers.close();
      if (--this.depth === 0) this.isDone = true;
      this.isInMarkup = false;
    });
  }

  run(): void {
    const { bytes } = this;
    while (!this.isDone) {
      this.start = this.end;
      this.end = this.find(OPEN);
      if (this.handlers.text && this.end > this.start) this.passText();
      this.start = this.end;
      const second = bytes[this.start + 1];
      if (second === QUESTION) this.end = this.find("?>") + 2;
      else if (second === BANG && this.begins("<!--")) this.end = this.find("-->") + 3;
      else if (second === BANG && this.begins("<![CDATA[")) {
        this.end = this.find("]]>") + 3;
        this.handlers.text?.(bytes.subarray(this.start + 9, this.end - 3), this.start + 9);
      } else this.passMarkup();
    }
  }

  private begins(text: string): boolean {
    return this.bytes.toString("latin1", this.start, this.start + text.length) === text;
  }

  private find(wanted: number | string): number {
    const found = this.bytes.indexOf(wanted, this.end);
    if (found >= 0) return found;
    this.start = this.bytes.length;
    throw new InputError("the file is cut off before its XML ends");
  }

  private checkLength(): void {
    if (this.end - this.start > LONGEST_MARKUP)
      throw new InputError(
        `a piece of XML markup is longer than the limit of ${LONGEST_MARKUP} bytes`,
      );
  }

  private passText(): void {
    let text = this.bytes.subarray(this.start, this.end);
    if (text.includes(AMPERSAND)) {
      this.checkLength();
      text = Buffer.from(expandEntities(decodeText(text), this.parser.ENTITIES));
    }
    this.handlers.text?.(text, this.start);
  }

  /** A ">" may lie inside an attribute or a DOCTYPE, so the parser tells where markup ends. */
  private passMarkup(): void {
    for (this.isInMarkup = true; this.isInMarkup;) {
      const from = this.end;
      this.end = this.find(CLOSE) + 1;
      this.checkLength();
      const text = this.bytes.toString("latin1", from, this.end);
      this.parser.write(
        /[\x80-\xff]/.test(text) ? decodeText(this.bytes.subarray(from, this.end)) : text,
      );
    }
  }
}

/** An error of a handler is placed at the tag that it was called for. */
export function scanXml(source: Source, handlers: XmlHandlers): void {
  const scan = new Scan(source.bytes, handlers);
  within(
    () => source.placeOf(scan.start),
    () => scan.run(),
  );
}

export function rootNameOf(source: Source): string {
  let root = "";
  scanXml(source, { open: (name) => Boolean((root = name)), close: () => undefined });
  return root;
}

/** The value of an attribute that counts or numbers something. */
export function wholeAttribute(name: string, text: string | undefined): number {
  const value = text?.trim() ? Number(text) : NaN;
  if (Number.isInteger(value) && value >= 0) return value;
  throw new InputError(
    text === undefined
      ? `the attribute ${name} is missing`
      : `${name} must be a whole number, not ${quote(text)}`,
  );
}
