import type { Source } from "../../base/source.js";

/** The user's text that a node of an expression stands for, for messages about its value. */
export interface Origin {
  readonly source: Source;
  /** Offsets in the source. */
  readonly from: number;
  readonly to: number;
  /** How often that text was differentiated to give the node. */
  readonly derivatives: number;
}

const origins = new WeakMap<object, Origin>();

export const originOf = (node: object): Origin | undefined => origins.get(node);

export function setOrigin(node: object, origin: Origin): void {
  origins.set(node, origin);
}

/** Gives an operation that was made from `model` its origin, unless it has one. Returns `node`. */
export function inheritOrigin<T extends object>(node: T, model: object, derivatives = 0): T {
  const origin = origins.get(model);
  if (origin && "args" in node && !origins.has(node))
    origins.set(node, { ...origin, derivatives: origin.derivatives + derivatives });
  return node;
}
