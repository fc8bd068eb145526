import { InputError, singular } from "../../../base/errors.js";
import { anywhere, largestEntry, type Table } from "../../../linalg/groups.js";
import type { NullSpace } from "../../../linalg/null-space.js";
import type { Preconditioner } from "../../../linalg/preconditioner.js";
import type { Peers } from "../../../messages/peers.js";
import { isDependent } from "../../dofs/constraints.js";
import type { Space } from "../../dofs/field.js";
import { familyOf } from "../../element/families.js";
import { type Component, describeComponent, describeField, describePoint } from "../places.js";
import type { Action, Anatomy } from "../setting.js";
import { Gauge, type GaugeForms } from "./gauge.js";
import { findRigidModes, type Mode } from "./rigid-modes.js";
import { ZeroMean } from "./zero-mean.js";

/** What is known of the null space before the matrix is looked at. */
export interface Candidates {
  /** The components that `zeroMean` names, and their mass matrix. */
  readonly declared?: { readonly components: readonly Component[]; readonly mass: Action };
  /** For each field of edge or face elements, the space whose gradients or curls it holds. */
  readonly potentials?: ReadonlyMap<number, Space>;
}

const SHARED_CONSTANT =
  '. If several fields are free by one constant together, fix one dof with a Dirichlet condition and "where"';

/** Collective. An iterative method would return one of the many solutions without a word. */
async function refuseLoose(
  peers: Peers,
  { mesh, operator, pieces }: Anatomy,
  mode: Mode,
): Promise<void> {
  const { field, components, isDeclared, isNull, isEmpty } = mode;
  const spaces = operator.axes;
  const pointOf = (flags: Table): Promise<string> =>
    describePoint(peers, mesh, spaces, (dof) => flags[pieces.labels[dof]] > 0);
  const isRotation = components.length > 1;
  const what = isRotation
    ? describeField(spaces, field)
    : describeComponent(spaces, { field, component: components[0] });
  if (await anywhere(peers, isEmpty.includes(1)))
    throw singular(
      `no equation holds ${what} at the point ${await pointOf(isEmpty)}. Does the form lack a term there${spaces.length > 1 ? ", or is this pair of elements unstable" : ""}?`,
    );
  if (isDeclared) return;
  const advice = isRotation
    ? 'Do the Dirichlet conditions stop every rigid motion? If the body is meant to be free, say so with "zeroMean"'
    : 'Is a Dirichlet condition missing? If it is known only up to a constant, say so with "zeroMean"';
  throw singular(
    `adding a ${isRotation ? "rotation" : "constant"} to ${what} changes nothing, ` +
      `on the piece of the mesh that has the point ${await pointOf(isNull)}. ${advice}`,
  );
}

/** Collective. Throws unless the component's field has a mode. Rollers may hold its other components. */
async function requireFree(
  peers: Peers,
  anatomy: Anatomy,
  modes: readonly Mode[],
  declared: Component,
): Promise<void> {
  const { field, component } = declared;
  const spaces = anatomy.operator.axes;
  const { dofmap, components: size } = spaces[field];
  if (modes.some((mode) => mode.field === field && mode.isDeclared)) return;
  const isHeld = anatomy.fixed[field].some(
    (flag, dof) => flag && dof % size === component && !isDependent(dofmap, Math.floor(dof / size)),
  );
  const [cause, advice] = (await anywhere(peers, isHeld))
    ? ["a Dirichlet condition", ""]
    : ["the equation", spaces.length > 1 ? SHARED_CONSTANT : ""];
  throw new InputError(
    `"zeroMean" leaves a constant in ${describeComponent(spaces, declared)} free, but ${cause} fixes it; remove "zeroMean"${advice}`,
  ).as("NOT_A_NULL_SPACE");
}

/**
 * What a matrix takes to zero: the rigid motions that were declared, on each piece where they are free,
 * and the gradients that a curl-curl form does not see.
 */
export class NullModes {
  private constructor(
    private readonly anatomy: Anatomy,
    private readonly rigid: ZeroMean | undefined,
    private readonly gradients: readonly Gauge[],
  ) {}

  /** Collective. Throws if the matrix has a rigid mode that was not declared, or lacks one that was. */
  static async find(
    peers: Peers,
    anatomy: Anatomy,
    { declared, potentials }: Candidates,
    exactProduct: () => Action | undefined,
  ): Promise<NullModes | undefined> {
    const modes = await findRigidModes(peers, anatomy, declared?.components ?? []);
    for (const component of declared?.components ?? [])
      await requireFree(peers, anatomy, modes, component);
    for (const mode of modes) await refuseLoose(peers, anatomy, mode);
    const rigid = declared && (await ZeroMean.create(peers, anatomy, modes, declared.mass));
    const gradients: Gauge[] = [];
    for (const [field, space] of potentials ?? []) {
      if (familyOf(anatomy.operator.axes[field].dofmap.element).continuity !== "HCurl") continue;
      const found = await Gauge.find(peers, anatomy, field, space);
      const multiply = found && exactProduct();
      if (found && !(multiply && (await found.hasFaintMass(peers, multiply))))
        gradients.push(found);
    }
    return rigid || gradients.length > 0 ? new NullModes(anatomy, rigid, gradients) : undefined;
  }

  /** The owned dofs that, when held, stop the rigid modes. They go by their global numbers. */
  get pinned(): number[] {
    return this.rigid?.pinned ?? [];
  }

  /** Whether a rigid motion of the field is null. */
  isLoose(field: number): boolean {
    return this.rigid?.modes.some((mode) => mode.field === field) ?? false;
  }

  /** The fields whose gradients are null. */
  get ungauged(): number[] {
    return this.gradients.map(({ field }) => field);
  }

  /** For one solve. `factors` are the matrix's own, if it uses them. */
  boundTo(
    gauges: ReadonlyMap<number, GaugeForms> | undefined,
    factors?: Preconditioner,
  ): NullSpace {
    const { rigid, gradients } = this;
    const { arena, pieces } = this.anatomy;
    const project = async (
      peers: Peers,
      flat: Float64Array,
      kind: "load" | "solution",
    ): Promise<void> => {
      for (const each of gradients)
        await each.project(peers, gauges?.get(each.field) as GaugeForms, flat, kind);
    };
    return {
      balance: (peers, load) =>
        arena.temporarily(async (scratch) => {
          const [source, ones] = [scratch.copy(load), scratch.doubles(load.length).fill(1)];
          const sizeOf = (flat: Float64Array): Promise<Table> =>
            pieces.dot(peers, scratch.copy(flat.map(Math.abs)), ones);
          const sizes = await sizeOf(load);
          await rigid?.balance(peers, load, factors);
          await project(peers, load, "load");
          scratch.kernels.overRows("combine", load.length, source, 1, source, -1, load);
          return largestEntry(
            peers,
            (await sizeOf(source)).map((size, piece) => sizes[piece] && size / sizes[piece]),
          );
        }),
      purge: async (peers, residual) => rigid?.balance(peers, residual),
      async normalize(peers, x) {
        await rigid?.normalize(peers, x);
        await project(peers, x, "solution");
      },
    };
  }
}
