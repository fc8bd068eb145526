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

type Node = { readonly op: string; readonly value?: number };

const origins = new WeakMap<Node, Origin>();

export const originOf = (node: Node): Origin | undefined => origins.get(node);

/** A finite number gets none: it is never to blame, and all expressions share 0 and 1. */
export function setOrigin(node: Node, origin: Origin): void {
  if (!Number.isFinite(node.value)) origins.set(node, origin);
}

/** Gives a node that was made from `model` its origin, unless it has one. Returns `node`. */
export function inheritOrigin<T extends Node>(node: T, model: Node, derivatives = 0): T {
  const origin = origins.get(model);
  if (origin && !origins.has(node))
    setOrigin(node, { ...origin, derivatives: origin.derivatives + derivatives });
  return node;
}
