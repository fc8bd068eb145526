import fs from "node:fs";
import path from "node:path";
import { range } from "../../base/arrays.js";
import { withFile, writeWhole } from "../files.js";
import { type FieldPlace, OWNERSHIP_ARRAYS, POINTS } from "./piece.js";
import { arrayAttributes, type ArrayHeading, escapeXml, openFile, xmlName } from "./xml.js";
import { XmlIndex } from "./xml-index.js";

export interface Dataset {
  readonly fields: Record<FieldPlace, readonly ArrayHeading[]>;
  /** Each partition's `.vtu` file. */
  readonly pieces: readonly Uint8Array[];
  readonly ghostLevel: number;
}

function pvtuText(
  { fields, ghostLevel }: Dataset,
  sources: readonly string[],
  time: number,
): string {
  const declare = (arrays: readonly ArrayHeading[]): string =>
    arrays.map((array) => `<PDataArray ${arrayAttributes(array)}/>\n`).join("");
  return [
    openFile("PUnstructuredGrid"),
    `<!-- time ${time} -->\n`,
    `<PUnstructuredGrid GhostLevel="${ghostLevel}">\n`,
    `<PPointData>\n${declare([...fields.points, ...OWNERSHIP_ARRAYS])}</PPointData>\n`,
    `<PCellData>\n${declare([...fields.cells, ...OWNERSHIP_ARRAYS])}</PCellData>\n`,
    `<PPoints>\n${declare([POINTS])}</PPoints>\n`,
    ...sources.map((source) => `<Piece Source="${escapeXml(source)}"/>\n`),
    "</PUnstructuredGrid>\n</VTKFile>\n",
  ].join("");
}

function timeOf(pvtu: string): number | undefined {
  if (!fs.existsSync(pvtu)) return undefined;
  const text = withFile("read", pvtu, () => fs.readFileSync(pvtu, "latin1"));
  const match = /<!-- time (\S+) -->/.exec(text);
  return match ? Number(match[1]) : undefined;
}

const label = (step: number): string => String(step).padStart(6, "0");

/** How far a series has come. The times are in its files, so this does not grow. */
export interface VtkProgress {
  readonly stepCount: number;
  readonly startsWithoutTime: boolean;
}

/**
 * What one run has written under one `.pvd` or `.pvtu` name. The pieces lie in a folder beside it.
 */
export class VtkSeries {
  /** Each time's number in the series. */
  private readonly steps = new Map<number, number>();
  /** Only a `.pvd` has one. */
  private readonly index?: XmlIndex;
  /** Holds the pieces. XML must be able to name it. */
  private readonly folder: string;

  constructor(
    private readonly file: string,
    public progress: VtkProgress = { stepCount: 0, startsWithoutTime: false },
  ) {
    this.folder = xmlName(path.parse(file).name);
    if (path.extname(file) === ".pvd") {
      const head = `${openFile("Collection")}<Collection>\n`;
      this.index = new XmlIndex(file, head, "</Collection>\n</VTKFile>\n");
    }
    for (const step of range(progress.stepCount)) {
      const time = step === 0 && progress.startsWithoutTime ? 0 : timeOf(this.pvtuOf(step));
      if (time !== undefined) this.enter(time, step);
    }
  }

  /** The files that a user would open. */
  get files(): string[] {
    if (this.index) return this.progress.stepCount > 0 ? [this.file] : [];
    return [...this.steps.values()].map((step) =>
      step === 0 && this.progress.startsWithoutTime ? this.file : this.pvtuOf(step),
    );
  }

  /** With a time it adds to the series; without, it replaces it. Returns the file to open. */
  write(dataset: Dataset, time: number | undefined): string {
    const { index, progress, folder } = this;
    const step = time === undefined ? 0 : (this.steps.get(time) ?? progress.stepCount);

    // A file is written only after those that it names, so a reader never misses one.
    const isNumbered = index !== undefined || time !== undefined;
    const prefix = isNumbered ? `${index ? "" : "t"}${label(step)}-` : "";
    const sources = dataset.pieces.map((piece, partition) => {
      const source = `${prefix}p${partition}.vtu`;
      writeWhole(path.join(path.dirname(this.file), folder, source), piece);
      return index ? source : `${folder}/${source}`;
    });
    const pvtu = isNumbered ? this.pvtuOf(step) : this.file;
    writeWhole(pvtu, pvtuText(dataset, sources, time ?? 0));

    if (time === undefined) {
      this.steps.clear();
      index?.clear();
      this.progress = { stepCount: 1, startsWithoutTime: true };
    } else this.progress = { ...progress, stepCount: Math.max(progress.stepCount, step + 1) };
    this.enter(time ?? 0, step);
    index?.flush();
    return index ? this.file : pvtu;
  }

  private pvtuOf(step: number): string {
    const { dir, name } = path.parse(this.file);
    return path.join(dir, `${this.index ? `${this.folder}/` : `${name}_`}${label(step)}.pvtu`);
  }

  private enter(time: number, step: number): void {
    const source = `${escapeXml(this.folder)}/${label(step)}.pvtu`;
    this.steps.set(time, step);
    this.index?.set(time, `<DataSet timestep="${time}" part="0" file="${source}"/>\n`);
  }
}
