import { remember } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import type { Reach } from "../commands/labels.js";
import { briefly } from "../fem/symbolic/blame.js";
import { CellLabels, type FieldSymbol } from "../fem/symbolic/terminals.js";
import type { DistributedMesh } from "./distributed-mesh.js";
import type { Tags } from "./tags.js";

const MOST_LISTED = 8;

interface Filling {
  /** The mesh's generation and its tags' revision. */
  readonly moment: string;
  /** Where every cell has been found to have a label. */
  readonly covered: Set<string>;
}

/** The fields by which kernels tell a cell's tag. Each is filled at its first use after the cells or the tags change. */
export class Labels {
  private readonly known = new Map<string, CellLabels>();
  private readonly fillings = new Map<CellLabels, Filling | "under way">();

  constructor(
    private readonly mesh: DistributedMesh,
    private readonly tags: Tags,
  ) {}

  /** Coefficients with the same tags share a field. */
  of(tags: CellLabels["tags"], mustCover: boolean): CellLabels {
    const { mesh } = this;
    return remember(
      this.known,
      JSON.stringify([tags, mustCover]),
      () => new CellLabels(mesh.driver.nextId(), mesh, tags, mustCover),
    );
  }

  async update(fields: readonly FieldSymbol[], { region, dofmap, cells }: Reach): Promise<void> {
    const reach = { region, dofmap, cells };
    for (const field of fields) {
      if (!(field instanceof CellLabels)) continue;
      const { covered } = await this.fill(field);
      // Only tags name the same cells every time.
      const key = reach.cells && !("tags" in reach.cells) ? undefined : JSON.stringify(reach);
      if (!field.mustCover || (key && covered.has(key))) continue;
      await this.requireCover(field, reach);
      if (key) covered.add(key);
    }
  }

  private async fill(field: CellLabels): Promise<Filling> {
    const { mesh, tags, fillings } = this;
    const [last, moment] = [fillings.get(field), `${mesh.id} ${tags.revision}`];
    if (last === "under way") throw new InputError("a tag cannot be defined by way of itself");
    if (last?.moment === moment) return last;
    fillings.set(field, "under way");
    try {
      await tags.require("cells", field.tags.flat());
      await mesh.runner.run("labelCells", {
        mesh: mesh.id,
        into: mesh.idsOf([field]),
        tags: field.tags,
      });
    } finally {
      fillings.delete(field);
    }
    // Adapting changes no cell's material.
    field.version = tags.revision;
    return remember(fillings, field, () => ({ moment, covered: new Set<string>() })) as Filling;
  }

  private async requireCover(field: CellLabels, reach: Reach): Promise<void> {
    const { runner, id: mesh } = this.mesh;
    const found = await runner.run("findUnlabelled", { mesh, labels: field.id, ...reach });
    const [first] = found.filter((each) => each !== null).sort((a, b) => a.inputCell - b.inputCell);
    if (!first) return;
    const names = field.tags.flat().map((name) => JSON.stringify(name));
    const listed =
      names.length > MOST_LISTED ? `its ${names.length} tags` : `the tags ${names.join(", ")}`;
    throw new InputError(
      `by_tag has no value for cell ${first.inputCell} at (${first.centre.map(briefly).join(", ")}), which has none of ${listed}; ` +
        "add its tag, or a value for all other cells as default=...",
      field.place?.(),
    );
  }
}
