import { remember } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import type { IntegralCall } from "../../fem/assembly.js";
import type { Field } from "../../fem/dofmap.js";
import type { NodalMap } from "../../fem/interpolation.js";
import type { Kernel, KernelCall } from "../../fem/kernel.js";
import type { LinearSystem } from "../../fem/linear-system.js";
import type { Region } from "../../fem/symbolic/form.js";
import { Arena, Heap } from "../../linalg/heap.js";
import type { Sparsity } from "../../linalg/sparsity.js";
import type { MeshDescription, TagKind } from "../../mesh/description.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import {
  exteriorSites,
  groupSites,
  intersectSites,
  type Sites,
  uniteSites,
} from "../../mesh/sites.js";
import type { CellBundle } from "../../messages/protocol.js";

/** The tag of every exterior facet. */
export const BOUNDARY = "boundary";

/** A kernel call as a command names it. */
export interface CallData {
  readonly kernel: number;
  readonly functions: readonly number[];
  readonly parameters: Float64Array;
}

export interface IntegralData extends CallData {
  readonly region: Region;
}

/** Things that earlier commands made, by the numbers that the scheduler's side gave them. */
export class Registry<T> extends Map<number, T> {
  at(id: number): T {
    const item = this.get(id);
    assert(item !== undefined, "a command names only what earlier commands made");
    return item;
  }
}

/** A mesh on one partition, and all that has been built on it. */
export class MeshState {
  hasGhosts = false;
  /** By degree. */
  readonly dofmaps = new Registry<NodalMap>();
  readonly sparsities = new Map<number, Sparsity>();
  private readonly tags = new Map<string, Sites>();
  private readonly regions = new Map<string, Sites>();

  constructor(readonly part: MeshPart) {}

  defineTag(kind: TagKind, name: string, sites: Sites): void {
    this.tags.set(`${kind} ${name}`, sites);
  }

  /** The entities that have any of the tags. */
  tagged(kind: TagKind, names: readonly string[]): Sites {
    return uniteSites(
      this.part,
      names.map((name) => remember(this.tags, `${kind} ${name}`, () => this.findTag(kind, name))),
    );
  }

  /** `undefined` stands for all cells. */
  sitesOf(region: Region): Sites | undefined {
    const { kind, tags } = region;
    const sets = (): Sites[] => [
      ...(tags ? [this.tagged(kind, tags)] : []),
      ...(kind === "facets" ? [this.tagged(kind, [BOUNDARY])] : []),
    ];
    if (kind === "cells" && !tags) return undefined;
    return remember(this.regions, JSON.stringify(region), () => intersectSites(this.part, sets()));
  }

  private findTag(kind: TagKind, name: string): Sites {
    const { part } = this;
    if (kind === "facets" && name === BOUNDARY) return exteriorSites(part);
    const matches = part.description.groups.flatMap((group, index) =>
      group.kind === kind && group.names.includes(name) ? [groupSites(part, index)] : [],
    );
    return uniteSites(part, matches);
  }
}

/** Everything that one partition holds. Nothing in it is shared with another. */
export class PartitionState {
  readonly arena = new Arena(new Heap());
  /** Cells that have arrived, and whose vertices have no owners yet. */
  readonly arrivals = new Registry<{ description: MeshDescription; cells: CellBundle }>();
  readonly meshes = new Registry<MeshState>();
  readonly kernels = new Registry<Kernel>();
  readonly functions = new Registry<Field>();
  /** The most recently used comes last. */
  readonly systems = new Map<string, LinearSystem>();

  constructor(readonly messagesSent: () => number) {}

  call({ kernel, functions, parameters }: CallData): KernelCall {
    return {
      kernel: this.kernels.at(kernel),
      functions: functions.map((id) => this.functions.at(id)),
      parameters,
    };
  }

  integrals(mesh: MeshState, integrals: readonly IntegralData[]): IntegralCall[] {
    return integrals.map((integral) => ({
      ...this.call(integral),
      sites: mesh.sitesOf(integral.region),
    }));
  }
}
