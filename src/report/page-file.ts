import fs from "node:fs";
import path from "node:path";
import { InputError } from "../base/errors.js";
import { makeFolder } from "../base/folders.js";
import { isSameFile } from "../io/file-identity.js";
import { withFile, writeWhole } from "../io/files.js";
import type { PageContent, RunFacts } from "../io/page/content.js";
import { htmlOf } from "../io/page/html.js";
import type { TraceHeader } from "../messages/trace/events.js";

/** Throws before any work is done if the page cannot go there, or would replace one of `others`. */
export function checkPageFile(file: string, others: readonly (string | undefined)[]): void {
  if (!/\.html?$/i.test(file))
    throw new InputError(`the page's name must end in .html, and it is "${file}"`);
  if (others.some((other) => other !== undefined && isSameFile(other, file)))
    throw new InputError("the page would overwrite the scenario or the trace", { file });
  withFile("write", file, () => {
    makeFolder(path.dirname(file));
    if (fs.existsSync(file)) fs.closeSync(fs.openSync(file, "r+"));
    fs.accessSync(path.dirname(file), fs.constants.W_OK);
  });
}

export const writePage = (file: string, content: PageContent): void =>
  writeWhole(file, htmlOf(content));

/** A page is passed on, so it gets the file's name without its folders. */
export function factsOf(
  { runtime, partitions, threads, seed }: TraceHeader,
  file: string,
): Pick<RunFacts, "name" | "runtime" | "partitions" | "threads" | "seed"> {
  return { name: path.basename(file), runtime, partitions, threads, seed };
}
