import { setImmediate } from "node:timers/promises";
import { remember, sumOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import { kernelFor } from "../../fem/compiler/cache.js";
import { loadAssembler } from "../../fem/compiler/compile.js";
import {
  bindIntegral,
  bindNodalValues,
  type BoundSpec,
  fieldSpecOf,
} from "../../fem/compiler/spec.js";
import { dimensionsWithNodes } from "../../fem/dofmap.js";
import { lagrange } from "../../fem/element/lagrange.js";
import type { Form, Region } from "../../fem/symbolic/form.js";
import type { Condition, Expression } from "../../fem/symbolic/tensor.js";
import {
  type Domain,
  FunctionSymbol,
  type Parameter,
  type SpaceSymbol,
} from "../../fem/symbolic/terminals.js";
import type { MeshDescription, TagKind } from "../../mesh/description.js";
import type { GhostMode } from "../../mesh/ghosts/layer.js";
import type { Partitioner } from "../../mesh/partition.js";
import { REFERENCE_CELLS } from "../../mesh/reference-cell.js";
import { BOUNDARY, type CallData, type IntegralData } from "../operations/state.js";
import { checkPartitioner, type LoadedMesh } from "./distribute.js";
import type { Driver } from "./driver.js";

export interface Layout {
  /** Default: `hilbert`. */
  readonly partitioner?: Partitioner;
  /** Default: `none`. */
  readonly ghosts?: GhostMode;
}

export interface BoundIntegral extends BoundSpec {
  readonly region: Region;
}

const SINGULAR = { cells: "cell", facets: "facet", vertices: "vertex" } as const;

/**
 * One mesh, from the program's side. Symbols cost nothing to make; the partitions build what a
 * symbol stands for when it is first used. So a whole scenario is checked before any work is done.
 */
export class MeshSession implements Domain {
  readonly id: number;
  readonly description: MeshDescription;
  private sources: LoadedMesh["sources"];
  /** Kernels that will be needed, until the mesh is distributed. */
  private expected?: BoundSpec[] = [];
  private readonly built = new Map<string, Promise<unknown>>();
  private readonly conditions = {
    cells: new Map<string, BoundSpec>(),
    facets: new Map<string, BoundSpec>(),
    vertices: new Map<string, BoundSpec>(),
  };

  constructor(
    readonly driver: Driver,
    loaded: LoadedMesh,
    readonly layout: Layout,
  ) {
    this.id = driver.nextId();
    ({ description: this.description, sources: this.sources } = loaded);
    checkPartitioner(
      layout.partitioner ?? "hilbert",
      this.description.cellCount,
      driver.partitions,
    );
  }

  /** Spreads the cells, settles who owns the vertices, and adds the ghosts. */
  async distribute(): Promise<void> {
    const { driver, id: mesh, description, sources } = this;
    const { partitioner = "hilbert", ghosts = "none" } = this.layout;
    this.sources = [];
    const distributing = driver.run("distributeCells", (rank) => ({
      mesh,
      description,
      partitioner,
      source: sources[rank],
    }));
    await Promise.all([distributing, this.compileAhead()]);
    await driver.run("ownVertices", { mesh });
    if (ghosts === "none") return;
    const across = ghosts === "vertex" ? 0 : this.facetDimension;
    await this.requireEntities(across);
    await driver.run("addGhosts", { mesh, across });
  }

  /** A condition takes the place of a file's group of the same name. */
  defineTag(kind: TagKind, name: string, condition: Condition): void {
    if (kind === "facets" && name === BOUNDARY) {
      throw new InputError(`"${BOUNDARY}" always means every exterior facet; choose another name`);
    }
    this.conditions[kind].set(name, this.bindNodal(condition.components, 1));
  }

  tagNames(kind: TagKind): string[] {
    const given = kind === "facets" ? [BOUNDARY] : [];
    return [...new Set([...this.groupNames(kind), ...this.conditions[kind].keys(), ...given])];
  }

  checkTag(kind: TagKind, name: string): void {
    const hidden = this.description.groups.find(
      (group) => group.kind === kind && group.names[0] === BOUNDARY,
    );
    if (hidden && kind === "facets" && name === BOUNDARY) {
      this.driver.warn(
        `"${BOUNDARY}" means every exterior facet; the file's group of that name goes by its number, ${hidden.names[1]}`,
      );
    }
    if (this.tagNames(kind).includes(name)) return;
    const otherKind = (["cells", "facets", "vertices"] as const).find((k) =>
      this.tagNames(k).includes(name),
    );
    if (otherKind)
      throw new InputError(`"${name}" tags ${otherKind}, and a tag of ${kind} is needed here`);
    throw new InputError(unknownName(`${SINGULAR[kind]} tag`, name, this.tagNames(kind)));
  }

  createFunction(space: SpaceSymbol): FunctionSymbol {
    return new FunctionSymbol(this.driver.nextId(), space);
  }

  integralOf(form: Form): Parameter {
    form.requireArity(0, "the form in assemble");
    const integrals = this.bindForm(form);
    return {
      read: async () => {
        const input = { mesh: this.id, integrals: await this.integralData(integrals) };
        return (await this.driver.run("integrate", input))[0];
      },
    };
  }

  dofCountOf({ degree, components }: SpaceSymbol): Parameter {
    return { read: async () => (await this.requireDofMap(degree)) * components };
  }

  bindForm(form: Form): BoundIntegral[] {
    return form.integrals.map((integral) => ({
      ...this.expect(bindIntegral(this, integral)),
      region: integral.region,
    }));
  }

  /** The kernel that evaluates expressions at the nodes of an element's degree. */
  bindNodal(values: readonly Expression[], degree: number): BoundSpec {
    return this.expect(bindNodalValues(this, values, degree));
  }

  /** Resolves with the number of nodes. */
  requireDofMap(degree: number): Promise<number> {
    return this.once(`dofs ${degree}`, async () => {
      for (const dimension of dimensionsWithNodes(lagrange(this.description.cell, degree))) {
        await this.requireEntities(dimension);
      }
      return (await this.driver.run("numberDofs", { mesh: this.id, degree }))[0];
    });
  }

  /** Resolves with the Function's number. */
  requireFunction({ id, space }: FunctionSymbol): Promise<number> {
    return this.once(`function ${id}`, async () => {
      await this.requireDofMap(space.degree);
      await this.driver.run("createFunction", { mesh: this.id, id, ...fieldSpecOf(space) });
      return id;
    });
  }

  async requireTags(kind: TagKind, names: readonly string[]): Promise<void> {
    for (const name of names)
      await this.once(`tag ${kind} ${name}`, () => this.buildTag(kind, name));
  }

  /** Compiles the kernel if it is new, and reads the present values of its parameters. */
  async callData(bound: BoundSpec): Promise<CallData> {
    const { driver } = this;
    const kernel = await this.once(bound.key, async () => {
      const compiled = await driver.timed("compile", () => kernelFor(bound));
      const id = driver.nextId();
      await driver.run("loadKernel", { id, kernel: compiled });
      return id;
    });
    const [functions, parameters]: number[][] = [[], []];
    for (const symbol of bound.functions) functions.push(await this.requireFunction(symbol));
    for (const parameter of bound.parameters) parameters.push(await parameter.read());
    return { kernel, functions, parameters: Float64Array.from(parameters) };
  }

  async integralData(integrals: readonly BoundIntegral[]): Promise<IntegralData[]> {
    const data: IntegralData[] = [];
    for (const integral of integrals) {
      await this.requireRegion(integral.region);
      data.push({ ...(await this.callData(integral)), region: integral.region });
    }
    return data;
  }

  /** Runs `build` the first time that `key` is asked for. */
  once<T>(key: string, build: () => Promise<T>): Promise<T> {
    return remember(this.built, key, build) as Promise<T>;
  }

  private get facetDimension(): number {
    return REFERENCE_CELLS[this.description.cell].dimension - 1;
  }

  private expect(bound: BoundSpec): BoundSpec {
    this.expected?.push(bound);
    return bound;
  }

  /**
   * Fills the kernel cache while this thread would be idle. An error comes again when its kernel is
   * used.
   */
  private async compileAhead(): Promise<void> {
    const { expected = [] } = this;
    this.expected = undefined;
    // The partitions get their command first.
    await setImmediate();
    await loadAssembler().catch(() => undefined);
    for (const bound of expected) await kernelFor(bound).catch(() => undefined);
  }

  private groupNames(kind: TagKind): string[] {
    return this.description.groups.flatMap((group) => (group.kind === kind ? group.names : []));
  }

  private async requireEntities(dimension: number): Promise<void> {
    if (dimension === 0) return;
    await this.once(`entities ${dimension}`, () =>
      this.driver.run("ownEntities", { mesh: this.id, dimension }),
    );
  }

  private async buildTag(kind: TagKind, name: string): Promise<void> {
    const { driver } = this;
    if (kind === "facets" && name === BOUNDARY) return this.requireEntities(this.facetDimension);
    const bound = this.conditions[kind].get(name);
    if (!bound) return;
    await this.requireDofMap(1);
    const found = await driver.run("tagByCondition", {
      mesh: this.id,
      kind,
      name,
      condition: await this.callData(bound),
    });
    if (!found.includes(true))
      driver.warn(`no ${SINGULAR[kind]} meets the condition of the tag "${name}"`);
  }

  private async requireRegion(region: Region): Promise<void> {
    const { kind, tags } = region;
    if (kind === "facets") await this.requireTags(kind, [BOUNDARY]);
    if (!tags) return;
    await this.once(`region ${JSON.stringify(region)}`, async () => {
      await this.requireTags(kind, tags);
      if (sumOf(await this.driver.run("findRegion", { mesh: this.id, region })) > 0) return;
      const what = kind === "cells" ? "cell" : "exterior facet";
      this.driver.warn(
        `an integral is zero, because no ${what} has the tag "${tags.join('" or "')}"`,
      );
    });
  }
}
