import { range } from "../../base/arrays.js";
import { isContinuous } from "../element/families.js";
import { leaf, leavesOf, number, substitute } from "./scalar.js";
import { dofMapKey, type NodeSpec, nodeSpecOf, type Support } from "./support.js";
import type { Expression } from "./tensor.js";
import { CellLabels, fieldSpecOf, type Side, type Terminal } from "./terminals.js";

/** `by_tag` reads a branch only in the cells whose labels are among `live`. */
export interface Guard<Labels> {
  readonly labels: Labels;
  readonly side: Side;
  readonly live: readonly number[];
}

/** One way in which expressions read a space that lives on a region. */
export interface Reading<Nodes = NodeSpec, Labels = CellLabels> {
  readonly nodes: Nodes;
  readonly side: Side;
  /** Whether only its continuous value is read, which the cells around the region have on its border too. */
  readonly isValue: boolean;
  readonly guards: readonly Guard<Labels>[];
}

function readingsAmong(leaves: readonly Terminal[]): Map<string, Omit<Reading, "guards">> {
  const found = new Map<string, Omit<Reading, "guards">>();
  for (const terminal of leaves) {
    if (!("orders" in terminal) || !fieldSpecOf(terminal).on) continue;
    const [nodes, { side = 0, orders, pin }] = [nodeSpecOf(fieldSpecOf(terminal)), terminal];
    const isValue = isContinuous(nodes) && !orders.some(Boolean) && pin?.over !== "cells";
    found.set([dofMapKey(nodes), side, isValue].join(), { nodes, side, isValue });
  }
  return found;
}

const labelsIn = (terminal: Terminal): CellLabels | undefined =>
  terminal.kind === "function" && terminal.field instanceof CellLabels ? terminal.field : undefined;

export function readingsOf(expressions: readonly Expression[]): Reading[] {
  const leaves = leavesOf(expressions);
  const readings = readingsAmong(leaves);
  if (readings.size === 0) return [];
  const switches = new Map(
    leaves.flatMap((terminal) => {
      const [labels, { side = 0 }] = [labelsIn(terminal), terminal];
      return labels ? [[`${labels.id} ${side}`, { labels, side }] as const] : [];
    }),
  );
  // With a number in the place of a label, the other branches fold away.
  const branches = [...switches.values()].map(({ labels, side }) => {
    const readAt = range(labels.tags.length + 1).map((label) => {
      const choose = substitute((terminal: Terminal) =>
        labelsIn(terminal) === labels && (terminal.side ?? 0) === side
          ? number(label)
          : leaf(terminal),
      );
      return readingsAmong(leavesOf(expressions.map(choose)));
    });
    return { labels, side, readAt };
  });
  return [...readings].map(([key, reading]) => ({
    ...reading,
    guards: branches.flatMap(({ readAt, ...guard }) => {
      const live = range(readAt.length).filter((label) => readAt[label].has(key));
      return live.length < readAt.length ? { ...guard, live } : [];
    }),
  }));
}

/** The region that an expression is bound to, if any. Facets go before the cells that they may lie on. */
export function homeOf(readings: readonly Reading[]): Support | undefined {
  const supports = readings.flatMap(({ nodes, guards }) => (guards.length === 0 && nodes.on) || []);
  return supports.find(({ kind }) => kind === "facets") ?? supports[0];
}
