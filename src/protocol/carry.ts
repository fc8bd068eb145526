import { countUp } from "../base/arrays.js";
import { unknownName } from "../base/suggest.js";
import { CELL_VALUE_KINDS, ruleOfCellValues } from "../fem/dofs/transfer-rules.js";
import { type IndexMap, localCount } from "../linalg/index-map.js";
import { type Transfer, transferRows } from "../mesh/adapt/transfer.js";
import type { Channel } from "./channel.js";
import type { AdaptContext, CarryOptions } from "./context.js";
import { isHaloValues } from "./entries.js";
import type { HaloValues } from "./views.js";

function checkCarry(values: unknown, { as: kind, width = 1 }: CarryOptions, old: IndexMap): void {
  if (!isHaloValues(values))
    throw new TypeError("carry takes a Float64Array, Float32Array, Int32Array or Uint8Array");
  if (!CELL_VALUE_KINDS.includes(kind))
    throw new TypeError(
      `in the "as" of carry: ${unknownName("kind", String(kind), CELL_VALUE_KINDS)}`,
    );
  if (kind !== "label" && (values instanceof Int32Array || values instanceof Uint8Array))
    throw new TypeError(`carry would round whole numbers as "${kind}"; use floats, or "label"`);
  if (!Number.isInteger(width) || width < 1)
    throw new RangeError(`the "width" of carry must be a whole number from 1, not ${width}`);
  if (values.length === old.owned * width || values.length === localCount(old) * width) return;
  throw new RangeError(
    `this partition owned ${old.owned} cells, so carry needs ${old.owned * width} values, and not ${values.length}`,
  );
}

/** What a protocol's `adapt` gets as `carry`. `old` numbers the cells of the old mesh. */
export function carrierOf(
  channel: Channel,
  transfer: Transfer,
  old: IndexMap,
): AdaptContext["carry"] {
  return <T extends HaloValues>(values: T, given: CarryOptions): Promise<T> => {
    const options = { ...given };
    checkCarry(values, options, old);
    const { as: kind, width = 1 } = options;
    const rows = {
      ...{ size: 1, cellNodes: countUp(new Int32Array(old.owned)), components: width },
      values: Float64Array.from(values),
    };
    const Type = values.constructor as new (values: Float64Array) => T;
    return channel.collective(`carry of ${width} as ${kind}`, async (peers) => {
      const rule = ruleOfCellValues(transfer.descent, kind, width);
      return new Type(await transferRows(peers, transfer, rows, rule));
    });
  };
}
