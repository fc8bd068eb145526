import type { Region } from "../fem/symbolic/form.js";
import type { TagKind } from "../mesh/description.js";
import { type Effects, type Resource, resources } from "./resources.js";
import type { Shares } from "./shares.js";

// How commands name what they work on, and the resources that each kind of name stands for.

export interface OnMesh {
  readonly mesh: number;
}

/** Copies of one element on a dof map. */
export interface SpaceData {
  readonly dofmap: number;
  readonly components: number;
  readonly isImaginary?: true;
}

/** A kernel with its slots filled. */
export interface CallData {
  readonly kernel: number;
  readonly functions: readonly number[];
  readonly parameters: Float64Array;
  /** The dof map at whose samples it runs, if any. For an integral over vertices, that of degree 1. */
  readonly dofmap?: number;
}

export interface IntegralData extends CallData {
  readonly region: Region;
  readonly firstRow: number;
  readonly firstColumn: number;
}

/** A place that is a list has a `key`, which only equal lists have. */
export type NodeData =
  | { readonly unless: CallData }
  | { readonly key: string; readonly nodes: Shares<Int32Array>; readonly namesBoundary: boolean };

export type EntityData =
  | { readonly kind: TagKind; readonly tags: readonly string[] }
  | { readonly key: string; readonly dimension: number; readonly owned: Shares<Int32Array> }
  /** Those whose corners, the nodes of the dof map `linear`, all lie in a place. */
  | (NodeData & { readonly dimension: number; readonly linear: number });

export type PlaceData = NodeData | EntityData;

/** A place as it is compared with others, without the lists that it may hold. */
export const briefPlace = (place: PlaceData): object =>
  "key" in place ? { ...place, nodes: undefined, owned: undefined } : place;

export interface PrescribedData {
  readonly value: CallData;
  /** A callback's values at the points of `listSamples`. Then `value` is the kernel for those. */
  readonly given?: Shares<Float64Array>;
  /** For a value with the normal: the kernel whose means over facets it reads at `slot`. */
  readonly means?: CallData & { readonly slot: number };
}

export interface ConditionData extends PrescribedData {
  readonly field: number;
  readonly place: PlaceData;
  readonly firstComponent: number;
  readonly components: number;
  /** The direction of the one component that it holds. */
  readonly along?: PrescribedData;
}

export const onMesh = ({ mesh }: OnMesh): Resource[] =>
  (["mesh", "geometry", "ghosts"] as const).map((kind) => ({ kind, id: mesh }));

export const ofFields = (ids: readonly number[] = []): Resource[] =>
  ids.map((id) => ({ kind: "field", id }));

export const ofDofMap = (id: number | undefined): Resource[] =>
  id === undefined ? [] : resources("dofmap", id);

export const ofSpaces = (...spaces: readonly SpaceData[]): Resource[] =>
  spaces.flatMap(({ dofmap }) => ofDofMap(dofmap));

export const ofCalls = (calls: readonly (CallData | undefined)[] = []): Resource[] =>
  calls.flatMap((call) =>
    call
      ? [...resources("kernel", call.kernel), ...ofDofMap(call.dofmap), ...ofFields(call.functions)]
      : [],
  );

export const callsOfPlaces = (places: readonly PlaceData[]): CallData[] =>
  places.flatMap((place) => ("unless" in place ? [place.unless] : []));

/** The calls that decide what some conditions hold, whatever their values. */
export const callsOfFixes = (conditions: readonly ConditionData[]): CallData[] => [
  ...callsOfPlaces(conditions.map(({ place }) => place)),
  ...conditions.flatMap(({ along }) => along?.value ?? []),
];

export const ofPlaces = (given: readonly (PlaceData | undefined)[]): Resource[] => {
  const places = given.filter((place) => place !== undefined);
  return [
    ...ofCalls(callsOfPlaces(places)),
    ...places.flatMap((place) => ("linear" in place ? ofDofMap(place.linear) : [])),
  ];
};

export const ofConditions = (conditions: readonly ConditionData[]): Resource[] =>
  conditions.flatMap(({ place, value, means, along }) => [
    ...ofPlaces([place]),
    ...ofCalls([value, means, along?.value, along?.means]),
  ]);

/** The effects of a command that reads a mesh and perhaps more, and changes nothing. */
export const reading = (input: OnMesh, ...more: readonly Resource[][]): Effects => ({
  reads: [...onMesh(input), ...more.flat()],
});

/** The same for one that also writes the fields `into`. */
export const writing = (
  input: OnMesh & { readonly into: readonly number[] },
  ...more: readonly Resource[][]
): Effects => ({ ...reading(input, ...more), writes: ofFields(input.into) });
