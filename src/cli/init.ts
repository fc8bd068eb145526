import type { Command } from "commander";
import { tabulate } from "./format.js";

async function init(example: string | undefined, folder: string): Promise<void> {
  const { copyExample, listGallery } = await import("../scenario/gallery.js");
  if (example === undefined) {
    console.log(
      tabulate(Object.fromEntries([...listGallery()].map(([name, about]) => [name, [about]]))),
    );
    console.log("\nCopy one with: npx halofem init NAME");
    return;
  }
  const files = copyExample(example, folder);
  const scenario = /^[\w./-]+$/.test(files[0]) ? files[0] : JSON.stringify(files[0]);
  console.log(tabulate({ wrote: files, next: [`npx halofem run ${scenario}`] }));
}

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("list the examples, or copy one with its mesh")
    .argument("[example]", "the name of an example")
    .argument("[folder]", "where to put it", ".")
    .action(init);
}
