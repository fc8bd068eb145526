import type { Data } from "./structures.js";

/** One-dimensional, or rows of `columns` entries. It may be empty. */
export interface Table {
  readonly data: Data;
  readonly columns?: number;
}

/** The names are printable ASCII without a slash, and never come from users. */
export type Tables = Readonly<Record<string, Table>>;

/** Says what the tables of a log mean. */
export interface Header {
  readonly format: string;
  readonly version: number;
  /** The earliest version that this one only adds to. Such a file takes this version with its next step. */
  readonly addsTo?: number;
}

/** HDF5 searches a group's header from end to end, so the steps are split among groups. */
export const STEPS_PER_BATCH = 100;

export const batchOf = (step: number): number => Math.floor(step / STEPS_PER_BATCH);

export const stepPath = (step: number): string => `/steps/${batchOf(step)}/${step}`;

export const tablesPath = (step: number): string => `${stepPath(step)}/tables`;

export const sharedPath = (key: string): string => `/shared/${key}`;
