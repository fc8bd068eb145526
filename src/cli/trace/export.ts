import { InputError } from "../../base/errors.js";
import { isSameFile } from "../../io/file-identity.js";
import { streamWhole } from "../../io/files.js";
import { toTraceEventFormat } from "../../trace/perfetto.js";
import type { Trace } from "../../trace/read.js";
import { printAll, show } from "./text.js";

export interface ExportFlags {
  readonly out?: string;
  readonly json?: boolean;
}

export async function exportTrace(trace: Trace, { out, json }: ExportFlags): Promise<void> {
  if (out === undefined) return printAll(toTraceEventFormat(trace));
  if (isSameFile(out, trace.file))
    throw new InputError("the export would overwrite the trace; give it another name", {
      file: out,
    });
  await streamWhole(out, toTraceEventFormat(trace));
  show({ file: out }, json, () => `wrote ${out}, for https://ui.perfetto.dev`);
}
