import { InputError } from "../base/errors.js";
import type { FacetNeed } from "../commands/ghosts.js";
import type { Resource } from "../commands/resources.js";
import type { MeshDescription } from "../mesh/description.js";
import type { GhostMode } from "../mesh/ghosts/layer.js";
import type { Layers } from "../mesh/ghosts/several-layers.js";
import type { DistributedMesh } from "./distributed-mesh.js";
import { type GhostRule, layersRule, NO_GHOSTS_RULE } from "./ghost-rules.js";

/** A ghost definition, as the user wrote it. */
export type GhostChoice<Factor> = GhostMode | Layers | { readonly overlap: Factor };

function refuseThin({ thinAs }: GhostRule): void {
  if (thinAs === undefined) return;
  throw new InputError(
    `dS needs the cells on both sides of a facet, and "ghosts" is ${thinAs}; choose "facet", or leave it out`,
  );
}

interface NextGeneration {
  readonly id: number;
  readonly description: MeshDescription;
  /** Plans its edges or faces. */
  entities(dimensions: readonly number[]): Resource[];
}

/** A mesh's layer of ghosts, from the program's side. Unless one is chosen, it is the least that forms need. */
export class Ghosts {
  private rule = NO_GHOSTS_RULE;
  /** The rule and the inputs that the partitions' layer was built from. */
  private builtFrom: readonly unknown[] = [NO_GHOSTS_RULE];
  private isStale = false;
  private isChosen = false;
  private isWanted = false;
  private isReading = false;
  /** How many matrices of forms with dS have not been freed. */
  facetMatrices = 0;
  /** Whether the present layer is known to have every cell across a facet. */
  hasFacets = false;

  constructor(private readonly session: DistributedMesh) {}

  get isEmpty(): boolean {
    return this.rule === NO_GHOSTS_RULE;
  }

  get name(): string {
    return this.rule.name;
  }

  /** Takes the first definition, for `build`. */
  choose(rule: GhostRule): void {
    if (this.isWanted) refuseThin(rule);
    [this.rule, this.isChosen] = [rule, true];
  }

  /** Gives a distributed mesh another definition. If that fails, the old one stays. */
  async change(rule: GhostRule): Promise<void> {
    await this.follow(rule);
    this.isChosen = true;
  }

  /** Is told of a form with dS while it is checked. */
  expectFacets(): void {
    if (this.isChosen) refuseThin(this.rule);
    this.isWanted = true;
  }

  /**
   * Gives the mesh's next generation its layers of ghosts, if it is to have such, which saves numbering its
   * dofs twice. Other definitions read what is not there yet. Returns what takes that generation up.
   */
  async prepareFor(next: NextGeneration): Promise<() => void> {
    const { rule, session } = this;
    const { layers } = rule;
    if (layers?.by === "facet" && !next.description.forest)
      await session.runner.provide(next.entities([session.facetDimension]));
    if (layers)
      await session.runner.run("setGhosts", {
        mesh: next.id,
        ghosts: { kind: "layers", ...layers },
      });
    return () => {
      [this.builtFrom, this.hasFacets] = [[layers ? rule : NO_GHOSTS_RULE], layers !== undefined];
      this.facetMatrices = 0;
    };
  }

  /** Builds the first layer, unless it waits for values that steps may yet set. */
  async build(): Promise<void> {
    if (!this.isChosen && this.isWanted) await this.requireFacets();
    else if (!this.rule.readsValues) await this.refresh();
  }

  /**
   * Whatever uses or shows the ghosts calls this first. It rebuilds the layer if the mesh has moved, or
   * a value has changed, that the definition reads. If that fails, the old layer stays.
   */
  refresh(): Promise<void> {
    return this.follow(this.rule);
  }

  /** Builds the layer again even if nothing has changed, and with it all that is laid out on it. */
  rebuild(): Promise<void> {
    this.isStale = true;
    return this.refresh();
  }

  /** `refresh`, for an integral over dS. */
  async requireFacets(): Promise<void> {
    if (this.isReading)
      throw new InputError(
        "a ghost definition cannot read an integral over dS, which needs ghosts",
      );
    const isOpen = !this.isChosen && this.isEmpty;
    const rule = isOpen ? layersRule(this.session, { layers: 1 }) : this.rule;
    refuseThin(rule);
    await this.follow(rule, "integral");
  }

  private async follow(rule: GhostRule, need?: FacetNeed): Promise<void> {
    const { session } = this;
    const { fields = [] } = rule;
    // Fields are made when they are first used, and those of the present layer have been.
    if (rule !== this.builtFrom[0]) session.idsOf(fields);
    this.isReading = true;
    const { ghosts, inputs } = await rule.read().finally(() => (this.isReading = false));
    const from = [rule, ...inputs];
    const isCurrent =
      !this.isStale && from.every((input, i) => Object.is(input, this.builtFrom[i]));
    if (isCurrent && (this.hasFacets || !need)) return;
    const facetsFor = need ?? (this.facetMatrices > 0 ? "matrix" : undefined);
    const input = { mesh: session.id, ghosts, facetsFor };
    [this.hasFacets] = await session.runner.run("setGhosts", input);
    [this.rule, this.builtFrom, this.isStale] = [rule, from, false];
    await session.keepFields(fields);
  }
}
