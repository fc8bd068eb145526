import path from "node:path";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import { writeWhole } from "../files.js";
import { type FieldPlace, OWNERSHIP_ARRAYS, POINTS } from "./piece.js";
import { arrayAttributes, type ArrayHeading, escapeXml, openFile } from "./xml.js";

const EXTENSIONS = [".pvd", ".pvtu"];

export interface Dataset {
  readonly fields: Record<FieldPlace, readonly ArrayHeading[]>;
  /** Each partition's `.vtu` file. */
  readonly pieces: readonly Uint8Array[];
  readonly ghostLevel: number;
}

function pvtuText({ fields, ghostLevel }: Dataset, sources: readonly string[]): string {
  const declare = (arrays: readonly ArrayHeading[]): string =>
    arrays.map((array) => `<PDataArray ${arrayAttributes(array)}/>\n`).join("");
  return [
    openFile("PUnstructuredGrid"),
    `<PUnstructuredGrid GhostLevel="${ghostLevel}">\n`,
    `<PPointData>\n${declare([...fields.points, ...OWNERSHIP_ARRAYS])}</PPointData>\n`,
    `<PCellData>\n${declare([...fields.cells, ...OWNERSHIP_ARRAYS])}</PCellData>\n`,
    `<PPoints>\n${declare([POINTS])}</PPoints>\n`,
    ...sources.map((source) => `<Piece Source="${escapeXml(source)}"/>\n`),
    "</PUnstructuredGrid>\n</VTKFile>\n",
  ].join("");
}

export function checkOutputName(file: string): void {
  const extension = path.extname(file);
  if (!EXTENSIONS.includes(extension))
    throw new InputError(unknownName("output format", extension, EXTENSIONS));
}

/**
 * What one run has written under one `.pvd` or `.pvtu` name. The pieces lie in a folder beside it.
 */
export class VtkSeries {
  /** Each time's number in the series. */
  private readonly steps = new Map<number, number>();

  constructor(private readonly file: string) {}

  /** With a time it adds to the series; without, it replaces it. Returns the file to open. */
  write(dataset: Dataset, time: number | undefined): string {
    const { dir, name, ext } = path.parse(this.file);
    if (time === undefined) this.steps.clear();
    const step = this.steps.get(time ?? 0) ?? this.steps.size;
    this.steps.set(time ?? 0, step);
    const label = (number: number): string => String(number).padStart(6, "0");

    // A file is written only after those that it names, so a reader never misses one.
    const isCollection = ext === ".pvd";
    const prefix =
      isCollection || time !== undefined ? `${isCollection ? "" : "t"}${label(step)}-` : "";
    const sources = dataset.pieces.map((piece, partition) => {
      const source = `${prefix}p${partition}.vtu`;
      writeWhole(path.join(dir, name, source), piece);
      return isCollection ? source : `${name}/${source}`;
    });
    const numbered = isCollection ? `${name}/${label(step)}.pvtu` : `${name}_${label(step)}.pvtu`;
    const pvtu = isCollection || time !== undefined ? path.join(dir, numbered) : this.file;
    writeWhole(pvtu, pvtuText(dataset, sources));
    if (!isCollection) return pvtu;

    const folder = escapeXml(name);
    const entries = [...this.steps].map(
      ([at, number]) =>
        `<DataSet timestep="${at}" part="0" file="${folder}/${label(number)}.pvtu"/>\n`,
    );
    writeWhole(
      this.file,
      `${openFile("Collection")}<Collection>\n${entries.join("")}</Collection>\n</VTKFile>\n`,
    );
    return this.file;
  }
}
