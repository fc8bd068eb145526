import { InputError } from "../base/errors.js";
import { requireReal } from "../fem/symbolic/complex.js";
import { computeNumbers } from "../fem/symbolic/numbers.js";
import {
  apply,
  imaginaryPart,
  isNumber,
  leaf,
  leavesOf,
  number,
  realPart,
  substitute,
} from "../fem/symbolic/scalar.js";
import { type Expression, Tensor } from "../fem/symbolic/tensor.js";
import type { Parameter, Terminal } from "../fem/symbolic/terminals.js";
import type { DistributedMesh } from "./distributed-mesh.js";
import { prepareExtreme } from "./extremes.js";

/** Whether the present values of its parameters make it zero, whatever else it reads. */
async function vanishes(expression: Expression): Promise<boolean> {
  const values = new Map<Parameter, number>();
  for (const terminal of leavesOf([expression]))
    if (terminal.kind === "parameter")
      values.set(terminal.parameter, await terminal.parameter.read());
  const folded = substitute((terminal: Terminal) =>
    terminal.kind === "parameter"
      ? number(values.get(terminal.parameter) as number)
      : leaf(terminal),
  );
  return isNumber(folded(expression), 0);
}

/** Throws if a complex value that was taken for real has an imaginary part now, at any node of a cell. */
export async function checkReal(session: DistributedMesh, value: Expression): Promise<void> {
  const leaves = leavesOf([value]);
  if (leaves.every(({ kind }) => kind === "parameter"))
    return void (await computeNumbers(Tensor.of(value)));
  if (await vanishes(imaginaryPart(value))) return;
  if (
    leaves.some(({ kind, side }) => side !== undefined || kind === "normal" || kind === "boundary")
  )
    throw new InputError(
      "a real value is needed here, and this may have an imaginary part on the facets; take real(...) or abs(...) of it",
    );
  const sizeOf = async (part: Expression): Promise<number> =>
    prepareExtreme(session, Tensor.of(apply("abs", part)), "max")();
  const im = await sizeOf(imaginaryPart(value));
  if (im > 0) requireReal(await sizeOf(realPart(value)), im);
}
