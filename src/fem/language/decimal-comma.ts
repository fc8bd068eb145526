import { InputError } from "../../base/errors.js";
import type { Source } from "../../base/source.js";
import type { Syntax } from "./syntax.js";

const FRACTION = /(?<=(?<![\w.])\d{1,20},)\d+(?![\d.])/y;

/** For places where a list is unlikely to be meant: refuses items that were split at `2,5`. */
export function refuseDecimalComma(source: Source, items: readonly Syntax[]): void {
  for (const { at } of items) {
    FRACTION.lastIndex = at;
    if (!FRACTION.test(source.text)) continue;
    throw new InputError(
      "this comma separates two values; write a decimal as 2.5, not with a decimal comma, and a list as [2, 5]",
      source.placeOf(at - 1),
    );
  }
}
