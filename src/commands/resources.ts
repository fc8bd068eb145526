/** What a snapshot can hold. All else is structure, which a recovery builds again. */
const VALUE_KINDS = ["field", "matrix", "geometry", "state"] as const;

export type ResourceKind =
  | (typeof VALUE_KINDS)[number]
  /** Cells that have arrived, and whose vertices have no owners yet. */
  | "cells"
  /** The way from the cells of a mesh's last generation to its own, until all has gone along it. */
  | "transfer"
  /** The owned cells, their vertices' owners, and the tags. */
  | "mesh"
  | "ghosts"
  | "entities"
  | "dofmap"
  | "kernel"
  /** A linear system between its assembly and its solve. */
  | "system";

/** Something that all partitions hold a share of. The parts of a mesh go by the mesh's number. */
export interface Resource {
  readonly kind: ResourceKind;
  readonly id: number;
  /** Of `entities`. */
  readonly dimension?: number;
}

export type ResourceKey = `${ResourceKind} ${number} ${number}`;

export const resourceKey = ({ kind, id, dimension = 0 }: Resource): ResourceKey =>
  `${kind} ${id} ${dimension}`;

export const isValue = ({ kind }: Resource): boolean => VALUE_KINDS.some((each) => each === kind);

export const resources = (kind: ResourceKind, ...ids: readonly number[]): Resource[] =>
  ids.map((id) => ({ kind, id }));

/**
 * All that a command touches. The scheduler orders commands and recovers from these alone, and a
 * partition refuses to hand a command what is not listed. A mesh comes with its geometry, ghosts and
 * entities, so that check cannot tell if one of those is left out.
 */
export interface Effects {
  readonly reads?: readonly Resource[];
  /** It changes these, so what they held before matters too. */
  readonly writes?: readonly Resource[];
  /** It makes these, or replaces them whole. */
  readonly creates?: readonly Resource[];
  /** A mesh takes with it all that is on it. */
  readonly frees?: readonly Resource[];
  /** The mesh that what it creates is on. */
  readonly mesh?: number;
}

/** What must exist before the command. */
export const inputsOf = ({ reads = [], writes = [] }: Effects): Resource[] => [...reads, ...writes];

/** What the command leaves changed. */
export const resultsOf = ({ writes = [], creates = [] }: Effects): Resource[] => [
  ...writes,
  ...creates,
];
