import { InputError } from "../base/errors.js";
import { toForms } from "../fem/language/values.js";
import type { Form, Forms } from "../fem/symbolic/form.js";
import type { MeshSession } from "../program/session.js";
import { Constant, type Numbers } from "./constant.js";
import { publicCall } from "./public-call.js";
import { FemFunction } from "./space.js";
import { sessionOf, Ufl, valueOf } from "./ufl.js";

/** A form, or a list or table of them for a block system. `null` is an empty block. */
export type FormLike = Ufl | null | readonly FormLike[];

/** What a form reads, by name. */
export interface Coefficients {
  readonly functions: Record<string, FemFunction>;
  readonly constants: Record<string, Constant<Numbers>>;
}

/** @internal */
export function formsOf(forms: FormLike, session: MeshSession): Forms {
  return toForms(valueOf(forms, session));
}

/** @internal */
export function checkAdd({ add, into }: { add?: boolean; into?: unknown }): void {
  if (add && !into) throw new InputError('"add" needs "into", which it adds to');
}

/** @internal */
export function meshOf(forms: FormLike): MeshSession {
  const session = sessionOf(forms);
  if (session) return session;
  if (forms instanceof Ufl || typeof forms === "string")
    throw new InputError("the form names no mesh; use mesh.assemble(form)");
  throw new InputError("a form is needed, written as ufl`...`");
}

function byName<T extends { name: string }>(
  handles: readonly (T | undefined)[],
): Record<string, T> {
  const distinct = [...new Set(handles)].filter((handle) => handle !== undefined);
  const twin = distinct.find(
    ({ name }, i) => distinct.findIndex((other) => other.name === name) < i,
  );
  if (twin) throw new InputError(`the form has two coefficients with the name "${twin.name}"`);
  return Object.fromEntries(distinct.map((handle) => [handle.name, handle]));
}

/** The Functions and Constants that a form depends on. */
export const coefficientsOf = publicCall(function coefficientsOf(form: FormLike): Coefficients {
  const blocks = [formsOf(form, meshOf(form))].flat(2) as (Form | null)[];
  const leaves = blocks.flatMap((block) => block?.leaves ?? []);
  return {
    functions: byName(
      leaves.map((leaf) =>
        leaf.kind === "function" ? FemFunction.ownerOf(leaf.field) : undefined,
      ),
    ),
    constants: byName(
      leaves.map((leaf) =>
        leaf.kind === "parameter" ? Constant.ownerOf(leaf.parameter) : undefined,
      ),
    ),
  };
});
