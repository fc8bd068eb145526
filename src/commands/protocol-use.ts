import type { ProtocolId } from "../protocol/library.js";
import type { MeshNotes } from "../protocol/local-mesh.js";
import {
  type CallData,
  type ConditionData,
  ofCalls,
  ofConditions,
  ofFields,
  ofSpaces,
  type OnMesh,
  type SpaceData,
} from "./inputs.js";
import { type Nest, ofNest } from "./matrices.js";
import { type Resource, resources } from "./resources.js";

// How commands name a protocol's code, with its input.

export interface ProtocolCall {
  readonly protocol: ProtocolId;
  /** The name of a command or of a role. */
  readonly member: string;
  /** The input without its handles. */
  readonly data?: unknown;
  /** Whether it is run twice, to see that it is deterministic. */
  readonly check: boolean;
}

/** A handle in an input: under `key`, or at `index` in a list there. */
export type Binding = { readonly key: string; readonly index?: number } & (
  | { readonly kind: "read" | "write"; readonly field: number }
  | { readonly kind: "matrix"; readonly nest: Nest }
  | { readonly kind: "expression"; readonly call: CallData }
);

export interface ProtocolUse extends ProtocolCall, OnMesh {
  /** Of an installed protocol that has one. */
  readonly state?: number;
  readonly bindings: readonly Binding[];
  readonly notes: MeshNotes;
}

/** A protocol as an operator on the dofs of a space. */
export interface OperatorData extends OnMesh {
  readonly space: SpaceData;
  readonly use: ProtocolUse;
  readonly conditions: readonly ConditionData[];
}

export const ofState = ({ state }: ProtocolUse): Resource[] =>
  state === undefined ? [] : resources("state", state);

function ofBinding(binding: Binding): Resource[] {
  if (binding.kind === "expression") return ofCalls([binding.call]);
  return binding.kind === "matrix" ? ofNest(binding.nest) : ofFields([binding.field]);
}

/** All that they name, beside their mesh. */
export const ofUses = (uses: readonly ProtocolUse[] = []): Resource[] =>
  uses.flatMap((use) => [...ofState(use), ...use.bindings.flatMap(ofBinding)]);

export const ofOperator = ({ space, use, conditions }: OperatorData): Resource[] => [
  ...ofSpaces(space),
  ...ofUses([use]),
  ...ofConditions(conditions),
];

export const namesOf = (calls: readonly ProtocolCall[] = []): string[] =>
  calls.map(({ protocol }) => protocol.name);
