import { remember } from "../base/arrays.js";
import { assert } from "../base/errors.js";
import type { IntegralCall, MatrixLayout } from "../fem/assembly/assemble.js";
import type { DirichletCondition } from "../fem/assembly/dirichlet.js";
import type { IntegrationEntities, KernelCall } from "../fem/assembly/kernel.js";
import type { ConditionPlace, Place } from "../fem/assembly/places.js";
import type { Field, NodalMap, Space } from "../fem/dofs/field.js";
import { type CellEntities, dimensionOf } from "../mesh/cell-entities.js";
import type { Peers } from "../messages/peers.js";
import type { CallData, ConditionData, IntegralData, PlaceData, SpaceData } from "./inputs.js";
import { BOUNDARY, type MatrixShape, type MeshState } from "./mesh-state.js";
import { Store } from "./store.js";

const exteriorOf = (mesh: MeshState): CellEntities => mesh.tagged("facets", [BOUNDARY]);

/** A partition's store, with what turns the names in a command into the things themselves. */
export class PartitionState extends Store {
  constructor(readonly messagesSent: () => number) {
    super();
  }

  dofmap(id: number | undefined): NodalMap {
    assert(id !== undefined, "a kernel that runs at samples names their dof map");
    return this.dofmaps.at(id).dofmap;
  }

  spaces(spaces: readonly SpaceData[]): Space[] {
    return spaces.map(({ dofmap, components }) => ({ dofmap: this.dofmap(dofmap), components }));
  }

  /** Collective. */
  layoutOf(peers: Peers, mesh: MeshState, shape: MatrixShape): Promise<MatrixLayout> {
    return mesh.layoutOf(
      peers,
      [this.spaces(shape.rows), this.spaces(shape.columns)],
      shape.blocks,
    );
  }

  placesIn(
    mesh: MeshState,
    { region, dofmap }: Pick<IntegralData, "region" | "dofmap">,
  ): IntegrationEntities {
    return mesh.placesIn(region, dofmap === undefined ? undefined : this.dofmap(dofmap));
  }

  fields(ids: readonly number[]): Field[] {
    return ids.map((id) => this.functions.at(id));
  }

  call({ kernel, functions, parameters }: CallData): KernelCall {
    return { kernel: this.kernels.at(kernel), functions: this.fields(functions), parameters };
  }

  integrals(mesh: MeshState, integrals: readonly IntegralData[]): IntegralCall[] {
    return integrals.map((integral) => ({
      ...integral,
      ...this.call(integral),
      places: this.placesIn(mesh, integral),
    }));
  }

  conditionPlace(mesh: MeshState, data: CallData): ConditionPlace {
    const unless = this.call(data);
    return { unless, exterior: unless.kernel.entries > 1 ? exteriorOf(mesh) : undefined };
  }

  place(mesh: MeshState, place: PlaceData): Place {
    if ("unless" in place) return this.conditionPlace(mesh, place.unless);
    return {
      dimension: dimensionOf(mesh.part.reference, place.kind),
      entities: mesh.tagged(place.kind, place.tags),
    };
  }

  conditions(mesh: MeshState, conditions: readonly ConditionData[]): DirichletCondition[] {
    return conditions.map(({ means, ...data }) => ({
      ...data,
      place: this.place(mesh, data.place),
      value: this.call(data.value),
      means: means && {
        call: this.call(means),
        dofmap: this.dofmap(means.dofmap),
        slot: means.slot,
        exterior: exteriorOf(mesh),
      },
    }));
  }

  /** The blocks that a form fills. A square matrix has its diagonal ones too, for fixed dofs. */
  shapeOf(
    integrals: readonly IntegralData[],
    rows: readonly SpaceData[],
    columns: readonly SpaceData[],
  ): MatrixShape {
    const blocks = new Map<number, MatrixShape["blocks"][number]>();
    const blockAt = (row: number, column: number): { acrossFacets: boolean } =>
      remember(blocks, row * columns.length + column, () => ({ row, column, acrossFacets: false }));
    if (JSON.stringify(rows) === JSON.stringify(columns)) rows.forEach((_, i) => blockAt(i, i));
    for (const { kernel, region, firstRow, firstColumn } of integrals) {
      for (const { test, trial } of this.kernels.at(kernel).blocks) {
        assert(test && trial, "a matrix comes from a bilinear form");
        blockAt(firstRow + test.field, firstColumn + trial.field).acrossFacets ||=
          region.kind === "interiorFacets";
      }
    }
    return {
      rows,
      columns,
      blocks: [...blocks].sort(([a], [b]) => a - b).map(([, block]) => block),
    };
  }
}
