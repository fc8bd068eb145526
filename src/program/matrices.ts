import { freed, outdated } from "../base/errors.js";
import type { NewMatrix } from "../commands/matrices.js";
import { resources } from "../commands/resources.js";
import type { FieldSpec } from "../fem/symbolic/space.js";
import type { MeshSession } from "./session.js";

/** A matrix that the partitions hold for a program. */
export class MatrixSymbol {
  private readonly number: number;
  private readonly generation: number;
  private isFreed = false;
  private spansFacets = false;

  constructor(
    private readonly session: MeshSession,
    readonly rows: readonly FieldSpec[],
    private readonly columns: readonly FieldSpec[],
  ) {
    const { driver, dofmaps } = session;
    [this.number, this.generation] = [driver.nextId(), session.generation];
    dofmaps.retain([...rows, ...columns]);
    driver.lifetimes.watch(this, { kind: "matrix", id: this.number });
  }

  get id(): number {
    if (this.isFreed) throw freed("the matrix");
    if (this.generation < this.session.generation)
      throw outdated("the matrix", "assemble a new one");
    return this.number;
  }

  /** What a command that makes its entries needs. */
  get shape(): NewMatrix {
    const { id: mesh, dofmaps } = this.session;
    const [rows, columns] = [this.rows, this.columns].map((specs) => dofmaps.spacesOf(specs));
    return { mesh, matrix: this.id, rows, columns };
  }

  /** Says whether its pattern needs the cells across facets, which other ghosts must then keep. */
  noteFacets(hasFacetTerms: boolean, keepsOldTerms = false): void {
    const spansFacets = hasFacetTerms || (keepsOldTerms && this.spansFacets);
    this.session.ghosts.facetMatrices += Number(spansFacets) - Number(this.spansFacets);
    this.spansFacets = spansFacets;
  }

  async free(): Promise<void> {
    if (this.isFreed || this.session.isFreed) return;
    const { driver, dofmaps } = this.session;
    this.isFreed = true;
    if (this.generation === this.session.generation) this.noteFacets(false);
    const unused = dofmaps.release([...this.rows, ...this.columns]);
    await driver.lifetimes.free([...resources("matrix", this.number), ...unused]);
  }
}
