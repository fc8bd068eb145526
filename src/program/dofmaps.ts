import type { Task } from "../actors/job.js";
import { remember, sumOf } from "../base/arrays.js";
import { ofDofMap, ofFields, type SpaceData } from "../commands/inputs.js";
import type { Resource } from "../commands/resources.js";
import { dimensionsWithNodes } from "../fem/dofs/dofmap.js";
import { elementKey, type ElementName, elementOn } from "../fem/element/families.js";
import type { Domain, FieldSpec } from "../fem/symbolic/space.js";
import { FieldSymbol } from "../fem/symbolic/terminals.js";
import type { Driver } from "./driver.js";

interface Entry {
  readonly id: number;
  readonly element: ElementName;
  readonly numbering: Task<number>;
  /** The spaces, fields and matrices on it that have not been freed. Dropped ones still count. */
  users: number;
  readonly spares: Map<string, FieldSymbol>;
}

/** A mesh's dof maps, from the program's side. Spaces of one element share one. */
export class DofMaps {
  private entries = new Map<string, Entry>();
  /** These outlive their dof maps, which would be numbered the same again. */
  private readonly nodeCounts = new Map<string, number>();
  private plannedEntities = new Set([0]);

  constructor(
    private readonly driver: Driver,
    private readonly mesh: Domain & { readonly id: number },
  ) {}

  /** Plans the dof map, unless it exists. */
  idOf(element: ElementName): number {
    return this.entryOf(element).id;
  }

  spacesOf(specs: readonly FieldSpec[]): SpaceData[] {
    return specs.map((spec) => ({
      dofmap: this.idOf(spec),
      components: spec.components,
      ...(spec.isImaginary && { isImaginary: true }),
    }));
  }

  /** Has the dofs numbered, and resolves with their count. */
  async number(specs: readonly FieldSpec[]): Promise<number> {
    for (const spec of specs) {
      const { id, numbering } = this.entryOf(spec);
      if (!numbering.outputs) await this.driver.runner.provide(ofDofMap(id));
      this.nodeCounts.set(elementKey(spec), numbering.outputs?.[0] ?? NaN);
    }
    return this.count(specs);
  }

  /** For fields whose dofs have been numbered. */
  count(specs: readonly FieldSpec[]): number {
    return sumOf(
      specs.map((spec) => (this.nodeCounts.get(elementKey(spec)) ?? NaN) * spec.components),
    );
  }

  /** Plans the negotiation of the edges or faces of these dimensions. */
  entities(dimensions: readonly number[]): Resource[] {
    return this.planEntities(this.mesh.id, this.plannedEntities, dimensions);
  }

  /**
   * Plans the dof maps that are in use on the mesh's next generation. Their counts are known after `adopt`
   * if they have been numbered by then.
   */
  planFor(next: number): {
    pairs: { from: number; to: number }[];
    entities: DofMaps["entities"];
    adopt(): void;
  } {
    const planned = new Set([0]);
    const used = [...this.entries].filter(([, { users }]) => users > 0);
    const entries = new Map(
      used.map(([key, { element, users }]) => [
        key,
        { ...this.plan(next, planned, element), users },
      ]),
    );
    return {
      pairs: used.map(([key, { id }]) => ({ from: id, to: (entries.get(key) as Entry).id })),
      entities: (dimensions) => this.planEntities(next, planned, dimensions),
      adopt: () => {
        [this.entries, this.plannedEntities] = [entries, planned];
        this.nodeCounts.clear();
        for (const [key, { numbering }] of entries)
          this.nodeCounts.set(key, numbering.outputs?.[0] ?? NaN);
      },
    };
  }

  retain(elements: readonly ElementName[]): void {
    for (const element of elements) this.entryOf(element).users++;
  }

  /** Forgets the dof maps that have lost their last user, and returns them to be freed. */
  release(elements: readonly ElementName[]): Resource[] {
    return elements.flatMap((element) => {
      const entry = this.entryOf(element);
      if (--entry.users > 0) return [];
      this.entries.delete(elementKey(element));
      return [...ofFields([...entry.spares.values()].map(({ id }) => id)), ...ofDofMap(entry.id)];
    });
  }

  /** Fields for a call's own use, which go with their dof maps. Every caller with one `use` gets the same. */
  spares(specs: readonly FieldSpec[], use = ""): FieldSymbol[] {
    return specs.map((spec, i) =>
      remember(
        this.entryOf(spec).spares,
        `${use} ${i} ${spec.components}`,
        () => new FieldSymbol(-this.driver.nextId(), this.mesh, spec),
      ),
    );
  }

  private entryOf({ family, degree }: ElementName): Entry {
    const [element, { id: mesh }] = [{ family, degree }, this.mesh];
    return remember(this.entries, elementKey(element), () =>
      this.plan(mesh, this.plannedEntities, element),
    );
  }

  private plan(mesh: number, planned: Set<number>, element: ElementName): Entry {
    const { driver } = this;
    const dimensions = dimensionsWithNodes(elementOn(this.mesh.description.cell, element));
    this.planEntities(mesh, planned, dimensions);
    const id = driver.nextDofMapId();
    const numbering = driver.runner.plan("numberDofs", { mesh, id, element, dimensions });
    return { id, element, numbering, users: 0, spares: new Map() };
  }

  private planEntities(
    mesh: number,
    planned: Set<number>,
    dimensions: readonly number[],
  ): Resource[] {
    for (const dimension of dimensions) {
      if (!planned.has(dimension)) this.driver.runner.plan("ownEntities", { mesh, dimension });
      planned.add(dimension);
    }
    return dimensions.map((dimension) => ({ kind: "entities", id: mesh, dimension }));
  }
}
