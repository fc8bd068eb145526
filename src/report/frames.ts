import { concatenate } from "../base/arrays.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import { isContinuous } from "../fem/element/families.js";
import { geometricVector } from "../fem/symbolic/functions.js";
import type { Channel, Extremes } from "../io/page/content.js";
import { REFERENCE_CELLS } from "../mesh/cells/reference-cell.js";
import type { MeshDescription } from "../mesh/description.js";
import type { ScenarioMesh } from "../scenario/mesh.js";
import { Drawing } from "./drawing.js";
import { extremesOf } from "./extremes.js";
import { channelsOf, type NamedField } from "./fields.js";
import { SolidInterior } from "./interior.js";
import { Placement } from "./partitions.js";

interface FieldReading {
  readonly version: number;
  readonly channels: readonly Channel[];
  readonly extremes: Extremes;
}

/** The mesh and the fields at one moment. A field is missing until it is used. */
export interface Reading {
  readonly points: Float32Array;
  readonly fields: readonly (FieldReading | undefined)[];
}

interface Drawings {
  readonly owned: Drawing;
  readonly interior?: SolidInterior;
}

/** Reads a running scenario's fields, through commands that change nothing. */
export class FrameReader {
  readonly placement: Placement;
  readonly coordinates: BoundSpec;
  private readonly kernels: BoundSpec[];
  private drawings?: Drawings;
  /** What has not changed since is neither read nor stored again. */
  private last?: Reading & { readonly mesh: MeshDescription };

  constructor(
    private readonly session: ScenarioMesh,
    private readonly fields: readonly NamedField[],
  ) {
    this.placement = new Placement(session.description);
    this.coordinates = session.bindValues(geometricVector(session, "coordinate").components);
    this.kernels = fields.map(({ symbol }) => session.bindValues(symbol.components));
  }

  async draw(): Promise<Drawings> {
    const { session } = this;
    const specs = this.fields.map(({ symbol }) => symbol.fields[0].spec);
    const { geometryDegree, cell } = session.description;
    const needs = {
      degree: Math.max(geometryDegree > 1 ? geometryDegree : 0, ...specs.map((s) => s.degree)),
      hasJumps: !specs.every(isContinuous),
    };
    const hasInside = REFERENCE_CELLS[cell].dimension === 3 && specs.length > 0;
    return (this.drawings ??= {
      owned: await Drawing.of(session, "owned", needs),
      interior: hasInside ? await SolidInterior.of(session, needs) : undefined,
    });
  }

  async read(): Promise<Reading> {
    const { session, coordinates } = this;
    const { description: mesh, fieldsInUse } = session;
    const last = this.last?.mesh === mesh ? this.last : undefined;
    const fields: (FieldReading | undefined)[] = [];
    for (const [i, { symbol }] of this.fields.entries()) {
      const [[stored], values] = [symbol.fields, this.kernels[i]];
      // Reading a field that the partitions do not hold would create it, and change the digest.
      if (!fieldsInUse.includes(stored) || last?.fields[i]?.version === stored.version) {
        fields.push(last?.fields[i]);
        continue;
      }
      const extremes = await extremesOf(session, { values, coordinates }, stored.spec.degree);
      const channels = channelsOf(await this.evaluate(values), symbol.components.length, extremes);
      fields.push({ version: stored.version, channels, extremes });
    }
    const points = last?.points ?? this.placement.place(await this.evaluate(coordinates));
    this.last = { mesh, points, fields };
    return { points, fields };
  }

  private async evaluate(kernel: BoundSpec): Promise<Float64Array> {
    const { owned, interior } = await this.draw();
    const parts = [await owned.evaluate(kernel), (await interior?.evaluate(kernel)) ?? []];
    return concatenate(Float64Array, parts.flat());
  }
}
