import { InputError } from "../base/errors.js";
import type { IntegralData } from "../commands/inputs.js";
import type { SideData } from "../commands/side-forms.js";
import type { Slot } from "../fem/compiler/spec.js";
import { componentsOf } from "../fem/dofs/tables.js";
import { familyOf, hasPointDofs, potentialsOf } from "../fem/element/families.js";
import type { Component } from "../fem/solving/places.js";
import { inner } from "../fem/symbolic/algebra.js";
import { gradient } from "../fem/symbolic/calculus.js";
import { Form, Measure, regionsOf } from "../fem/symbolic/form.js";
import { argumentOf } from "../fem/symbolic/functions.js";
import { fromProgram, toProgram } from "../fem/symbolic/program.js";
import { leaf, substitute } from "../fem/symbolic/scalar.js";
import { type FieldSpec, SpaceSymbol } from "../fem/symbolic/space.js";
import { nodeSpecOf } from "../fem/symbolic/support.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import type { Subspace } from "./conditions.js";
import type { BoundIntegral, MeshSession } from "./session.js";

/** The product of a bilinear form with a Function, whose fields come after the form's own Functions. */
export function actionOf(bound: BoundIntegral): BoundIntegral {
  const { trial = [], ...spec } = bound.spec;
  const asFunction = substitute((slot: Slot) => {
    if (slot.kind !== "argument" || slot.role !== "trial") return leaf(slot);
    const { component, orders, side, pin } = slot;
    return leaf<Slot>({
      kind: "function",
      slot: spec.functions.length + slot.field,
      component,
      orders,
      side,
      ...(pin && { pin }),
    });
  });
  const program = toProgram(fromProgram(spec.program).map(asFunction));
  return {
    ...bound,
    spec: { ...spec, functions: [...spec.functions, ...trial], program },
    key: `action ${bound.key}`,
  };
}

function declaredComponents(parts: readonly Subspace[]): Component[] {
  if (!parts.every(({ space }) => space.slices.every(({ spec }) => hasPointDofs(spec))))
    throw new InputError('"zeroMean" needs a Lagrange or DG space');
  const all = parts.flatMap(({ space, fields }) =>
    space.slices.flatMap((slice, i) =>
      componentsOf(slice).map((component) => ({ field: fields[i], component })),
    ),
  );
  return [...new Map(all.map((each) => [JSON.stringify(each), each])).values()];
}

/** Binds the forms that the null space of a system on these fields needs. */
export class SideForms {
  private readonly declared: readonly Component[];
  private readonly mass: readonly BoundIntegral[];

  constructor(
    private readonly session: MeshSession,
    private readonly fields: readonly FieldSpec[],
    zeroMean: readonly Subspace[],
  ) {
    this.declared = declaredComponents(zeroMean);
    this.mass = [...new Set(this.declared.map(({ field }) => field))].flatMap((field) =>
      this.massOf(field),
    );
  }

  async data(hasAids: boolean): Promise<SideData> {
    const { session, declared } = this;
    const potentials = [];
    for (const [field, spec] of this.fields.entries()) {
      const { continuity } = familyOf(spec);
      if (continuity !== "HCurl" && continuity !== "HDiv") continue;
      const potential: FieldSpec = {
        ...nodeSpecOf(spec),
        ...potentialsOf(spec, session.description.dimension),
        components: 1,
      };
      // Only edge elements are gauged.
      const asAid = (bind: () => BoundIntegral[]): Promise<IntegralData[]> =>
        session.integralData(hasAids && continuity === "HCurl" ? bind() : []);
      const slope = (f: Tensor): Tensor => gradient(f, session.description.dimension, "last");
      potentials.push({
        field,
        space: session.dofmaps.spacesOf([potential])[0],
        mass: await asAid(() => this.massOf(field)),
        stiffness: await asAid(() => session.bindForm(this.productOn(potential, slope))),
      });
    }
    const mass = await session.integralData(this.mass);
    return {
      zeroMean: declared.length > 0 ? { components: declared, mass } : undefined,
      potentials,
      hasAids,
    };
  }

  private massOf(field: number): BoundIntegral[] {
    return this.session.bindForm(this.productOn(this.fields[field]), field, field).map(actionOf);
  }

  private productOn(spec: FieldSpec, map = (f: Tensor): Tensor => f): Form {
    const space = SpaceSymbol.ofField(this.session, spec);
    const [u, v] = (["trial", "test"] as const).map((role) => map(argumentOf(space, role)));
    return Form.integrate(
      inner(u, v),
      new Measure(regionsOf(spec.on).map((region) => ({ region }))),
    );
  }
}
