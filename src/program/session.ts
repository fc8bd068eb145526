import type { IntegralData } from "../commands/inputs.js";
import type { Reach } from "../commands/labels.js";
import { bindIntegral, type BoundSpec } from "../fem/compiler/spec.js";
import type { FormDomain, TableColumns } from "../fem/language/values.js";
import { withParts } from "../fem/symbolic/complex.js";
import type { Table } from "../fem/symbolic/data.js";
import type { Form, Region } from "../fem/symbolic/form.js";
import { computeNumbers } from "../fem/symbolic/numbers.js";
import type { Reading } from "../fem/symbolic/readings.js";
import { imaginaryPart, isComplex, realPart } from "../fem/symbolic/scalar.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import type { Expression, Tensor } from "../fem/symbolic/tensor.js";
import type { CellLabels, FieldSymbol, Parameter } from "../fem/symbolic/terminals.js";
import { readTableFile } from "../io/csv/table.js";
import type { MeshDescription, TagKind } from "../mesh/description.js";
import { Anchors } from "./anchors.js";
import { DistributedMesh } from "./distributed-mesh.js";
import { prepareExtreme } from "./extremes.js";
import { Ghosts } from "./ghosts.js";
import { Labels } from "./labels.js";
import { type Cause, causeAt, findCause, warnNotFinite } from "./not-finite.js";
import { prepareValueAt } from "./points.js";
import { checkReal } from "./real-values.js";
import { RegionChecks } from "./regions.js";
import { Tags } from "./tags.js";

export interface BoundIntegral extends BoundSpec {
  readonly region: Region;
  /** In a block system, where the fields of its test and trial spaces begin among all. */
  readonly firstRow: number;
  readonly firstColumn: number;
}

/** A mesh with its ghosts and its tags, on which forms can be written and integrated. */
export class MeshSession extends DistributedMesh implements FormDomain {
  readonly anchors = new Anchors(this);
  readonly ghosts = new Ghosts(this);
  readonly tags = new Tags(this, this.ghosts);
  private readonly labels = new Labels(this, this.tags);
  private readonly regions = new RegionChecks(this);

  requireTags(kind: TagKind, names: readonly string[]): Promise<void> {
    return this.tags.require(kind, names);
  }

  tagNames(kind: TagKind): string[] {
    return this.tags.names(kind);
  }

  checkTag(kind: TagKind, name: string): void {
    this.tags.check(kind, name);
  }

  labelsOf(tags: CellLabels["tags"], mustCover: boolean): CellLabels {
    return this.labels.of(tags, mustCover);
  }

  /** A program's files are relative to its working folder. */
  readTable(file: string, columns: TableColumns): Table {
    return readTableFile(file, columns);
  }

  valueAt(value: Tensor, point: Tensor): Parameter[] {
    const parts = withParts(value);
    return prepareValueAt(this, parts, point).map((entry, i) =>
      this.explained(
        "a value at a point",
        () => entry.read(),
        async () => causeAt(this, [parts.components[i]], await computeNumbers(point)),
      ),
    );
  }

  extremeOf(value: Tensor, which: "min" | "max"): Parameter {
    return this.explained(`a ${which}imum`, prepareExtreme(this, value, which), () =>
      Promise.resolve(undefined),
    );
  }

  override advance(id: number, description: MeshDescription): void {
    super.advance(id, description);
    this.anchors.forget();
    this.tags.noteInherited();
  }

  integralOf(form: Form): Parameter[] {
    form.requireArity(0, "the form in assemble");
    const isReal = !form.integrals.some(({ integrand }) => isComplex(integrand));
    const parts = isReal ? [form] : [form.map(realPart), form.map(imaginaryPart)];
    return parts.map((part) => {
      const integrals = this.bindForm(part);
      const read = async (): Promise<number> => {
        const input = { mesh: this.id, integrals: await this.integralData(integrals) };
        return (await this.runner.run("integrate", input))[0];
      };
      return this.explained("an integral", read, async () =>
        findCause(this, { integrals: [integrals, await this.integralData(integrals)] }),
      );
    });
  }

  warn(message: string): void {
    this.driver.warn(message);
  }

  dofCountOf({ fields }: SpaceSymbol): Parameter {
    return { read: () => this.dofmaps.dimensionOf(fields) };
  }

  bindForm(form: Form, firstRow = 0, firstColumn = 0): BoundIntegral[] {
    if (form.integrals.some(({ region }) => region.kind === "interiorFacets"))
      this.ghosts.expectFacets();
    return form.integrals.map((integral) => ({
      ...this.expect(bindIntegral(this, integral)),
      ...{ region: integral.region, firstRow, firstColumn },
    }));
  }

  async integralData(integrals: readonly BoundIntegral[]): Promise<IntegralData[]> {
    const data: IntegralData[] = [];
    for (const integral of integrals) {
      const { region, firstRow, firstColumn } = integral;
      const dofmap = await this.tags.requireRegion(region);
      data.push({
        ...(await this.kernelData(integral, { region, dofmap })),
        dofmap,
        region,
        firstRow,
        firstColumn,
      });
    }
    return data;
  }

  protected updateFields(fields: readonly FieldSymbol[], reach: Reach): Promise<void> {
    return this.labels.update(fields, reach);
  }

  protected requireInside(readings: readonly Reading[], reach: Reach): Promise<void> {
    return this.regions.require(readings, reach, this.tags.revision);
  }

  protected requireReal(value: Expression): Promise<void> {
    return checkReal(this, value);
  }

  /** A parameter that warns and keeps the cause, whenever it is not finite. */
  private explained(
    what: string,
    compute: Parameter["read"],
    explain: () => Promise<Cause | undefined>,
  ): Parameter {
    const parameter: Parameter = {
      read: async () => {
        const value = await compute();
        if (Number.isFinite(value)) return value;
        const cause = await explain();
        parameter.cause = cause?.text;
        warnNotFinite(this, what, cause);
        return value;
      },
    };
    return parameter;
  }
}
