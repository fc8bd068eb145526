import { assert } from "../base/errors.js";
import type { Kernel } from "../fem/assembly/kernel.js";
import type { Field, NodalMap, Space } from "../fem/dofs/field.js";
import type { Ties } from "../fem/dofs/periodic/index.js";
import type { LinearSystem } from "../fem/solving/linear-system.js";
import type { NodeSpec } from "../fem/symbolic/support.js";
import type { BlockMatrix, BlockPlace } from "../linalg/block-matrix.js";
import { Arena, Heap } from "../linalg/heap.js";
import type { Term } from "../linalg/matrix-operations.js";
import type { Transfer } from "../mesh/adapt/transfer.js";
import type { CellBundle } from "../mesh/bundle.js";
import type { MeshDescription } from "../mesh/description.js";
import type { OnMesh, SpaceData } from "./inputs.js";
import type { MatrixShape, MeshState } from "./mesh-state.js";
import { type Resource, type ResourceKey, resourceKey, type ResourceKind } from "./resources.js";
import { SystemCache } from "./systems.js";

/** A resource whose arrays lie in an arena of its own. */
interface InArena {
  readonly arena: Arena;
}

export interface StoredDofMap extends OnMesh, InArena {
  readonly dofmap: NodalMap;
  readonly spec: NodeSpec;
  readonly ties?: Ties;
}

export interface StoredField extends OnMesh, Field {
  /** Rises with each write, so that a matrix that was assembled from it is known to be stale. */
  version: number;
}

/** A matrix that a program holds. */
export interface StoredMatrix extends OnMesh, InArena {
  /** It lists the blocks whose patterns are the mesh's. Any others have patterns of their own. */
  readonly shape: MatrixShape;
  readonly matrix: BlockMatrix<Space>;
}

/** What an installed protocol keeps on this partition. */
export interface StoredState extends OnMesh {
  readonly data: object;
}

/** A field or a matrix by its owned entries alone, which hold under any ghosts. */
export type Packed = OnMesh &
  (
    | { readonly kind: "field"; readonly space: SpaceData; readonly values: Float64Array }
    | {
        readonly kind: "matrix";
        readonly shape: MatrixShape;
        readonly values: Float64Array[];
        readonly others: readonly (BlockPlace & Omit<Term, "rowHalo">)[];
      }
  );

/** The resources of one kind, by the numbers that the program gave them. */
class Registry<T> extends Map<number, T> {
  constructor(
    private readonly kind: ResourceKind,
    private readonly declared: ReadonlySet<ResourceKey>,
  ) {
    super();
  }

  /** For the running command, which must have declared it. */
  at(id: number): T {
    const [{ kind }, item] = [this, this.get(id)];
    assert(item !== undefined, `a command names only what earlier commands made (${kind} ${id})`);
    assert(this.declared.has(resourceKey({ kind, id })), `a command declares the ${kind} it uses`);
    return item;
  }

  take(id: number): T | undefined {
    const item = this.get(id);
    this.delete(id);
    return item;
  }
}

/** Everything that one partition holds. Nothing in it is shared with another. */
export class Store {
  private readonly declared = new Set<ResourceKey>();
  readonly arena = new Arena(new Heap());
  readonly arrivals = new Registry<InArena & { description: MeshDescription; cells: CellBundle }>(
    "cells",
    this.declared,
  );
  readonly transfers = new Registry<Transfer>("transfer", this.declared);
  readonly meshes = new Registry<MeshState>("mesh", this.declared);
  readonly dofmaps = new Registry<StoredDofMap>("dofmap", this.declared);
  readonly kernels = new Registry<Kernel & InArena>("kernel", this.declared);
  /** The fields of all Functions and vectors. */
  readonly functions = new Registry<StoredField>("field", this.declared);
  readonly matrices = new Registry<StoredMatrix>("matrix", this.declared);
  readonly states = new Registry<StoredState>("state", this.declared);
  /** By mesh: the system that awaits its solve. */
  readonly assembled = new Registry<LinearSystem>("system", this.declared);
  readonly systems = new SystemCache();
  /** Fields and matrices that no command has used since their mesh got other ghosts. */
  readonly packed = new Map<ResourceKey, Packed & Resource>();

  /** Opens these, and no others, to the next command. */
  declare(allowed: readonly Resource[]): void {
    this.declared.clear();
    for (const resource of allowed) this.declared.add(resourceKey(resource));
  }

  /** Keeps a copy of cells that are to become a mesh. */
  admit(
    mesh: number,
    { description, cells }: { description: MeshDescription; cells: CellBundle },
  ): void {
    this.free({ kind: "cells", id: mesh });
    const arena = this.arena.child();
    // The arrays of a message share its buffer, and would keep all of it alive.
    const own = Object.fromEntries(
      Object.entries(cells).map(([key, table]: [string, Int32Array | undefined]) => [
        key,
        key === "corners" ? table && arena.copy(table) : table?.slice(),
      ]),
    ) as unknown as CellBundle;
    this.arrivals.set(mesh, { description, arena, cells: own });
  }

  dofmapsOn(mesh: number): NodalMap[] {
    return [...this.dofmaps.values()].flatMap((each) => (each.mesh === mesh ? each.dofmap : []));
  }

  /** The dof maps, fields and matrices on a mesh. */
  contentsOf(mesh: number): Resource[] {
    const on = (kind: ResourceKind, all: ReadonlyMap<number, OnMesh>): Resource[] =>
      [...all].flatMap(([id, item]) => (item.mesh === mesh ? { kind, id } : []));
    return [
      ...on("field", this.functions),
      ...on("matrix", this.matrices),
      ...on("dofmap", this.dofmaps),
    ];
  }

  /** It sends no message, so a dropped handle can be freed at any time between commands. */
  free(resource: Resource): void {
    const { kind, id } = resource;
    this.systems.evict(resource);
    this.packed.delete(resourceKey(resource));
    switch (kind) {
      case "field": {
        const field = this.functions.take(id);
        return field && this.arena.free(field.values);
      }
      case "matrix":
        return this.matrices.take(id)?.arena.release();
      case "state":
        return void this.states.delete(id);
      case "kernel":
        return this.kernels.take(id)?.arena.release();
      case "dofmap": {
        const stored = this.dofmaps.take(id);
        if (stored) this.meshes.get(stored.mesh)?.dropPatterns((dofmap) => dofmap === id);
        return stored?.arena.release();
      }
      case "system":
        return void this.assembled.delete(id);
      case "cells":
        return this.arrivals.take(id)?.arena.release();
      case "transfer":
        return void this.transfers.delete(id);
      case "mesh":
        return this.freeMesh(id);
      default:
      // The other parts of a mesh go with it.
    }
  }

  private freeMesh(id: number): void {
    const packed = [...this.packed.values()].filter(({ mesh }) => mesh === id);
    const parts = (["geometry", "system", "cells", "transfer"] as const).map((kind) => ({
      kind,
      id,
    }));
    for (const resource of [...parts, ...packed, ...this.contentsOf(id)]) this.free(resource);
    for (const [state, { mesh }] of this.states) if (mesh === id) this.states.delete(state);
    this.meshes.take(id)?.part.arena.release();
  }
}
