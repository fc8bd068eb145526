import { reportOnTrace } from "../../report/of-trace.js";
import { printable } from "../../trace/describe.js";

export interface ViewFlags {
  readonly out?: string;
  readonly solution: boolean;
  readonly json?: boolean;
}

export async function view(file: string, flags: ViewFlags, signal: AbortSignal): Promise<void> {
  const { out: page = `${file.replace(/(\.jsonl?)?(\.gz)?$/i, "")}.html`, solution, json } = flags;
  const onWarning = (text: string): void => console.error(`warning: ${printable(text)}`);
  const why = await reportOnTrace(file, page, { solution, signal, onWarning });
  if (solution && why !== undefined) onWarning(`the page has no solution. ${why}`);
  console.log(json ? JSON.stringify({ file: page, hasSolution: why === undefined }) : page);
}
