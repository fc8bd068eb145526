// The HDF5 library changes its structures in place, so a kill can spoil a file that it is writing.
// A log never changes a byte that is in use, except for the superblock: that one small write
// switches from the old root group to the new, after everything else is on the disk.
import fs from "node:fs";
import path from "node:path";
import { range } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { makeFolder } from "../../base/folders.js";
import { withFile } from "../files.js";
import { readAt, withDescriptor, writeAt } from "../positional.js";
import { type Header, sharedPath, type Table, type Tables, tablesPath } from "./layout.js";
import { StepLogReader } from "./log-reader.js";
import { type Commit, EMPTY_SPINE, readCommit, seal, withShared, withStep } from "./spine.js";
import { arrayValue, declaredEnd, SUPERBLOCK_BYTES, textValue } from "./structures.js";
import { Tail } from "./tail.js";

export type { Table, Tables } from "./layout.js";
export type { Data } from "./structures.js";
export { StepLogReader };

export interface Step {
  readonly time: number;
  /** JSON text. */
  readonly info: string;
  readonly tables: Tables;
  /** Stored once under their keys: a function runs only if the file lacks its key. */
  readonly shared: ReadonlyMap<string, () => Tables>;
}

/** Each table's path in the file. */
export interface StepPaths {
  readonly tables: Record<string, string>;
  readonly shared: Record<string, Record<string, string>>;
}

function shapeOf({ data, columns }: Table): number[] {
  if (columns === undefined) return [data.length];
  const rows = data.length === 0 ? 0 : data.length / columns;
  if (!Number.isInteger(rows))
    throw new RangeError(`${data.length} entries do not make rows of ${columns}`);
  return [rows, columns];
}

function addTables(tail: Tail, tables: Tables): number {
  return tail.addGroup(
    Object.entries(tables).map(([name, table]) => [
      name,
      tail.addDataset(arrayValue(table.data, shapeOf(table))),
    ]),
  );
}

function pathsIn(group: string, names: readonly string[] = []): Record<string, string> {
  return Object.fromEntries(names.map((name) => [name, `${group}/${name}`]));
}

function store(descriptor: number, tail: Tail, commit: Commit): void {
  try {
    tail.writeTo(descriptor);
    // A network file system may report a full disk only now.
    fs.fdatasyncSync(descriptor);
  } catch (error) {
    fs.ftruncateSync(descriptor, tail.start);
    throw error;
  }
  writeAt(descriptor, 0, commit.superblock);
}

/** A series of steps in one HDF5 file, which is valid at every moment. */
export class StepLog {
  private constructor(
    private readonly file: string,
    private readonly header: Header,
    /** The names of the tables under each key. */
    private readonly sharedNames = new Map<string, readonly string[]>(),
    private commit?: Commit,
  ) {}

  /**
   * Starts a new file, which takes the place of an old one only when its first step is complete.
   * With `resumes`, goes on with the complete steps of an existing file if there is one.
   */
  static async open(
    file: string,
    header: Header,
    { resumes = false }: { resumes?: boolean } = {},
  ): Promise<StepLog> {
    if (!resumes || !fs.existsSync(file)) return new StepLog(file, header);
    const reader = await StepLogReader.open(file);
    try {
      const [found, wanted] = [reader.header, header].map(
        ({ format, version }) => `"${format}" of version ${version}`,
      );
      if (
        reader.header.format !== header.format ||
        !versionsOf(header).includes(reader.header.version)
      )
        throw new InputError(`cannot add to ${file}: it holds ${found}, not ${wanted}`);
      const commit = commitAt(file, header, StepLog.markOf(file));
      if (!commit) throw changedElsewhere(file);
      return new StepLog(file, header, reader.sharedNames(), commit);
    } finally {
      reader.close();
    }
  }

  /** Stands for a file's complete steps. A killed writer may have left more bytes than those. */
  static markOf(file: string): number {
    if (!fs.existsSync(file)) return 0;
    const first = withFile("read", file, () =>
      withDescriptor(file, "r", (descriptor) => readAt(descriptor, 0, SUPERBLOCK_BYTES)),
    );
    return declaredEnd(first) ?? 0;
  }

  /** The number of steps that the file had at a `mark`, or 0 if it has never been in that state. */
  static stepCountAt(file: string, header: Header, mark: number): number {
    return commitAt(file, header, mark)?.spine.stepCount ?? 0;
  }

  /** Drops the steps after a `mark`. */
  static rewind(file: string, header: Header, mark: number): void {
    const commit = commitAt(file, header, mark);
    if (!commit) throw changedElsewhere(file);
    withFile("write", file, () =>
      withDescriptor(file, "r+", (descriptor) => {
        writeAt(descriptor, 0, commit.superblock);
        fs.fdatasyncSync(descriptor);
        fs.ftruncateSync(descriptor, commit.end);
      }),
    );
  }

  /** Stands for the steps so far. */
  get mark(): number {
    return this.commit?.end ?? 0;
  }

  get stepCount(): number {
    return this.commit?.spine.stepCount ?? 0;
  }

  /**
   * If it fails, the file and the log are as they were. `beforeReplacing` runs when a first step is
   * complete, and is about to take the place of any old file.
   */
  append({ time, info, tables, shared }: Step, beforeReplacing?: () => void): StepPaths {
    const tail = new Tail(this.commit?.end ?? SUPERBLOCK_BYTES);
    let spine = this.commit?.spine ?? EMPTY_SPINE;
    const step = spine.stepCount;
    const added = new Map<string, string[]>();
    for (const [key, make] of shared) {
      if (this.sharedNames.has(key)) continue;
      const group = make();
      spine = withShared(tail, spine, key, addTables(tail, group));
      added.set(key, Object.keys(group));
    }
    const group = tail.addGroup([
      ["time", tail.addDataset(arrayValue(Float64Array.of(time), []))],
      ["info", tail.addDataset(textValue(info))],
      ["tables", addTables(tail, tables)],
    ]);
    const commit = seal(tail, withStep(tail, spine, group), this.header);

    withFile("write", this.file, () => {
      if (this.commit) this.extend(this.commit, tail, commit);
      else this.create(tail, commit, beforeReplacing);
    });
    this.commit = commit;
    for (const [key, names] of added) this.sharedNames.set(key, names);
    return {
      tables: pathsIn(tablesPath(step), Object.keys(tables)),
      shared: Object.fromEntries(
        [...shared.keys()].map((key) => [key, pathsIn(sharedPath(key), this.sharedNames.get(key))]),
      ),
    };
  }

  private create(tail: Tail, commit: Commit, beforeReplacing?: () => void): void {
    makeFolder(path.dirname(this.file));
    // Under a fixed name, the next run clears away what a killed one has left.
    const partial = `${this.file}.partial`;
    try {
      withDescriptor(partial, "w", (descriptor) => store(descriptor, tail, commit));
      beforeReplacing?.();
      fs.renameSync(partial, this.file);
    } finally {
      fs.rmSync(partial, { force: true });
    }
  }

  private extend(previous: Commit, tail: Tail, commit: Commit): void {
    withDescriptor(this.file, "r+", (descriptor) => {
      const { size } = fs.fstatSync(descriptor);
      const first = readAt(descriptor, 0, SUPERBLOCK_BYTES);
      if (size < previous.end || !first.equals(previous.superblock))
        throw changedElsewhere(this.file);
      // A killed writer leaves a part of a step behind.
      if (size > previous.end) fs.ftruncateSync(descriptor, previous.end);
      store(descriptor, tail, commit);
    });
  }
}

const versionsOf = ({ version, addsTo = version }: Header): number[] =>
  range(version + 1).slice(addsTo);

function commitAt(file: string, header: Header, end: number): Commit | undefined {
  if (!fs.existsSync(file)) return undefined;
  return withFile("read", file, () =>
    withDescriptor(file, "r", (descriptor) =>
      versionsOf(header)
        .map((version) => readCommit(descriptor, { ...header, version }, end))
        .find(Boolean),
    ),
  );
}

function changedElsewhere(file: string): InputError {
  return new InputError(`cannot add to ${file}: another program has changed it`);
}
