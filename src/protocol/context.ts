import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { CellValueKind } from "../fem/dofs/transfer-rules.js";
import type { HaloValues, InputCells, LocalMatrix, LocalMesh, LocalSpace } from "./views.js";

/** For each type of message, a [Standard Schema](https://standardschema.dev) of its fields. */
export type Schemas = Readonly<Record<string, StandardSchemaV1<object>>>;

/** An object schema without keys forbids all others, and would forbid `type` too. */
export type Fields<T> = T extends Record<string, never> ? object : T;

/** A new array, with a buffer of its own. */
export type Numbers = ReturnType<Float64Array["slice"]>;

/** Sending copies an array, so it may lie in shared memory, as a Function's values do. */
export type Sent<T> = T extends Float64Array ? Float64Array : T extends Int32Array ? Int32Array : T;

/** The fields of a message, as its sender gives them. */
export type FieldsOf<M extends Schemas, T extends keyof M> = SentFields<
  Fields<StandardSchemaV1.InferInput<M[T]>>
>;

export type SentFields<T> = { [K in keyof T]: Sent<T[K]> };

export type Outgoing<M extends Schemas> = {
  [T in keyof M]: { readonly type: T } & FieldsOf<M, T>;
}[keyof M];

export type Incoming<M extends Schemas, T extends keyof M> = { readonly type: T } & Fields<
  StandardSchemaV1.InferOutput<M[T]>
>;

export type Reduction = "sum" | "min" | "max";

/**
 * All that a protocol knows of the other partitions. Calls that wait end in the order in which they were
 * made, and none takes a message from "anyone". So the order of arrival cannot matter.
 */
export interface Peers<M extends Schemas = Schemas> {
  /** This partition's number. */
  readonly rank: number;
  /** The number of partitions. */
  readonly size: number;
  /** Copies the message at once, and never waits. A partition may send to itself. */
  send(to: number, message: Outgoing<M>): void;
  /** Messages of one type from one sender come in the order sent. */
  receive<T extends keyof M & string>(from: number, type: T): Promise<Incoming<M, T>>;
  /**
   * Collective. Sends one message to each of some partitions, none of which expects it. Resolves with what
   * was sent here, by rising sender.
   */
  exchange<T extends keyof M & string>(
    type: T,
    outgoing: Iterable<readonly [to: number, fields: FieldsOf<M, T>]>,
  ): Promise<Map<number, Incoming<M, T>>>;
  /** Collective. Every partition gets the same bits. A list is combined entry by entry. */
  allReduce(operation: Reduction, value: number): Promise<number>;
  allReduce(operation: Reduction, values: ArrayLike<number>): Promise<Numbers>;
  /** Collective. The same over the partitions before this one. The first gets 0, or an infinity. */
  exclusiveScan(operation: Reduction, value: number): Promise<number>;
  exclusiveScan(operation: Reduction, values: ArrayLike<number>): Promise<Numbers>;
  /** Collective. Every partition's numbers, one after another. */
  allGather(values: number | ArrayLike<number>): Promise<Numbers>;
}

/** A square matrix. Row `i` has the entries `starts[i] .. starts[i + 1]`, in any order. */
export interface SparseRows {
  readonly starts: ArrayLike<number>;
  readonly columns: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

export interface Factors {
  /** Solves `A x = b`. The two may be the same array. */
  solve(b: Float64Array, x: Float64Array): Promise<void>;
}

export interface Context<M extends Schemas = Schemas, State = object> {
  readonly peers: Peers<M>;
  readonly mesh: LocalMesh;
  /** Only a command's changes to it are kept. */
  readonly state: State;
  /** Runs the direct solver on this partition alone. The factors last as long as the command, or the role. */
  readonly factorize: (matrix: SparseRows) => Promise<Factors>;
}

/** What a protocol's first state is made from. */
export interface Start extends Pick<Peers, "rank" | "size"> {
  readonly mesh: LocalMesh;
}

export interface CarryOptions {
  /**
   * A `density` goes to each child, and a parent gets the mean by volume. An `amount` is shared out by
   * volume, and added up. A `label` goes to each child, and a parent gets its first child's.
   */
  readonly as: CellValueKind;
  /** The values of each cell. Default: 1. */
  readonly width?: number;
}

export interface AdaptContext<M extends Schemas = Schemas, State = object> extends Context<
  M,
  State
> {
  /**
   * Collective. Takes the values of the cells that this partition owned, and returns those of the cells that
   * it owns now, in an array of the same type. Values of ghosts may follow the owned ones, and are left out.
   */
  readonly carry: <T extends HaloValues>(values: T, options: CarryOptions) => Promise<T>;
}

export interface PartitionerContext<M extends Schemas = Schemas> {
  readonly peers: Peers<M>;
  readonly mesh: InputCells;
}

export interface OperatorContext<M extends Schemas = Schemas, State = object> extends Context<
  M,
  State
> {
  readonly space: LocalSpace;
}

export interface PreconditionerContext<M extends Schemas = Schemas, State = object> extends Context<
  M,
  State
> {
  readonly matrix: LocalMatrix;
}

export type NeighboursOf = (cell: number) => Iterable<number>;

/** What a ghost definition decides on one partition. */
export interface GhostLayer {
  /** For each other partition, the owned cells that are to be its ghosts. */
  readonly exports: Iterable<readonly [partition: number, cells: ArrayLike<number>]>;
  /** Collective. It gets the mesh with the new ghosts, and says which are each owned cell's neighbours. */
  readonly neighbours?: (mesh: LocalMesh) => NeighboursOf | Promise<NeighboursOf>;
}

/** Collective. Writes a linear map of `x` over the zeros of `y`. */
export type Apply = (x: Float64Array, y: Float64Array) => void | Promise<void>;

/** An operator on one partition. `x` and `y` have the owned and the ghost dofs, and only the owned of `y` count. */
export interface LocalOperator {
  readonly apply: Apply;
  /** Of the owned dofs. It preconditions the solve, and scales its estimate of the error. */
  readonly diagonal?: ArrayLike<number>;
}
