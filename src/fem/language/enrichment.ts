import { InputError } from "../../base/errors.js";
import { familySpelled, spellSum } from "../element/families.js";
import { ElementValue, type Value, wrongKind } from "./values.js";

/** The sum of elements. Whether they are independent shows when it is put on a mesh. */
export function enrichedElement(elements: readonly Value[]): ElementValue {
  const parts = elements.map((element) => {
    if (!(element instanceof ElementValue)) throw wrongKind("an element to add", element);
    const { traits } = element;
    if ("parts" in traits)
      throw new InputError("a mixed element cannot be enriched; enrich its parts");
    if (!Number.isInteger(traits.degree) || traits.degree < 0 || traits.degree > 99)
      throw new InputError(`"${traits.family}" has no degree ${traits.degree}`);
    return traits;
  });
  if (parts.length === 0) throw new InputError("an enriched element needs at least one element");
  const [first, last] = [parts[0], parts[parts.length - 1]];
  if (
    parts.some(
      ({ shape, isSymmetric }) =>
        String(shape) !== String(first.shape) || !isSymmetric !== !first.isSymmetric,
    )
  )
    throw new InputError("the parts of an enriched element must have values of one shape");
  const [cell, other] = new Set(parts.flatMap((part) => part.cell ?? []));
  if (other)
    throw new InputError(
      `one part of the enriched element is for a ${cell}, and one for a ${other}`,
    );
  return new ElementValue({ ...last, family: familySpelled(spellSum(parts)), cell });
}
