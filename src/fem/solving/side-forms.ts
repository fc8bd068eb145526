import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import { assembleVector, type IntegralCall } from "../assembly/assemble.js";
import { adoptSolution, type Space, zeroField } from "../dofs/field.js";
import type { GaugeForms } from "./null-space/gauge.js";
import type { Task } from "./operator-solver.js";
import type { Component } from "./places.js";
import { potentialSolver } from "./potential-solver.js";
import type { OwnPreconditioners } from "./preconditioners/index.js";
import type { Action, BilinearForm } from "./setting.js";

/** The mass of an H(curl) field, and the Laplacian of its potentials. */
export interface GaugeIntegrals {
  readonly mass: readonly IntegralCall[];
  readonly stiffness: BilinearForm;
}

/** The forms beside a problem's own that its null space needs. Masses are actions. */
export interface SideForms {
  readonly zeroMean?: {
    readonly components: readonly Component[];
    readonly mass: readonly IntegralCall[];
  };
  /** For each field of edge or face elements, the space whose gradients or curls it holds. */
  readonly potentials: ReadonlyMap<number, Space>;
  /** For the fields of edge elements, once a solve has asked for aids. */
  readonly gauges?: ReadonlyMap<number, GaugeIntegrals>;
  readonly protocols?: OwnPreconditioners;
}

/** The integrals take the fields of the trial function after their own Functions. The product may be `x`. */
export function actionOf(
  peers: Peers,
  mesh: MeshPart,
  spaces: readonly Space[],
  integrals: readonly IntegralCall[],
): Action {
  return (x, product) =>
    mesh.arena.temporarily(async (scratch) => {
      const fields = spaces.map((space) => zeroField(scratch, space));
      await adoptSolution(peers, x, fields);
      const calls = integrals.map((call) => ({
        ...call,
        functions: [...call.functions, ...fields.slice(call.firstColumn)],
      }));
      await assembleVector(peers, mesh, calls, spaces, product);
    });
}

/** The same as a solver takes them. They serve one command. */
export function bindSideForms(
  peers: Peers,
  mesh: MeshPart,
  spaces: readonly Space[],
  { zeroMean, potentials, gauges, protocols }: SideForms,
): Omit<Task, "b" | "x"> {
  const act = (integrals: readonly IntegralCall[]): Action =>
    actionOf(peers, mesh, spaces, integrals);
  const bound = [...(gauges ?? [])].map(([field, { mass, stiffness }]): [number, GaugeForms] => [
    field,
    {
      mass: act(mass),
      potentials: (arena, ties) => potentialSolver(peers, mesh, arena, stiffness, ties),
    },
  ]);
  return {
    declared: zeroMean && { components: zeroMean.components, mass: act(zeroMean.mass) },
    potentials,
    protocols,
    aids: gauges && { gauges: new Map(bound) },
  };
}
