import { sumOf } from "../base/arrays.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { Frame, Scene } from "../io/page/content.js";
import { REFERENCE_CELLS } from "../mesh/cells/reference-cell.js";
import type { MeshDescription } from "../mesh/description.js";
import type { ScenarioMesh } from "../scenario/mesh.js";
import { Drawing } from "./drawing.js";
import type { NamedField } from "./fields.js";
import { FrameReader, type Reading } from "./frames.js";
import { scenePartition } from "./partitions.js";
import { Thinned } from "./thinned.js";

const MOST_FRAMES = 128;
/** Over all frames, at two bytes each. */
const MOST_VALUES = 8_000_000;

type Moment = Pick<Frame, "time" | "round">;

interface Standing {
  readonly versions: string;
  readonly mesh: MeshDescription;
}

/** Chooses the moments of a running scenario that become frames, and puts the scene together. */
export class SceneRecorder {
  private readonly reader: FrameReader;
  private frames?: Thinned<Moment & Reading>;
  private rounds = 0;
  private firstWritten?: FunctionSymbol;
  /** The last moment that was offered, and how the fields and the mesh stood then. */
  private last?: Moment & Standing;
  /** A resumed run begins with the values of a later round than its first. */
  private readonly first: Standing;
  private isLastKept = false;
  /** The fields that were written at that moment. */
  private written = new Set<NamedField>();

  constructor(
    private readonly session: ScenarioMesh,
    private readonly fields: readonly NamedField[],
  ) {
    [this.reader, this.first] = [new FrameReader(session, fields), this.standing];
  }

  async afterWrite(functions: readonly FunctionSymbol[], time: number | undefined): Promise<void> {
    this.firstWritten ??= functions[0];
    if (time === undefined) return;
    // The scenario's own series takes the place of the rounds.
    if (this.last?.time === null) this.frames = this.last = undefined;
    const stored = functions.flatMap(({ fields }) => fields);
    const written = this.fields.filter(({ symbol }) => stored.includes(symbol.fields[0]));
    if (this.last?.time !== time) await this.offer(time);
    else if (this.hasChanged) await this.amend(time, written);
    for (const field of written) this.written.add(field);
  }

  async afterRound(): Promise<void> {
    this.rounds++;
    if ((this.last?.time ?? null) === null && this.hasChanged) await this.offer(null);
  }

  async finish(): Promise<Scene> {
    const { session, reader } = this;
    const { placement, coordinates } = reader;
    const { driver, description } = session;
    const [{ owned, interior }, series] = [await reader.draw(), await this.series()];
    const isNew = this.hasChanged;
    const { time, round } = isNew || !this.last ? { time: null, round: this.rounds } : this.last;
    const [frames, end] = [[...series.items], await reader.read()];
    if (isNew || !this.isLastKept) frames.push({ time, round, ...end });

    const degree = description.geometryDegree > 1 ? description.geometryDegree : 0;
    const ghosts = await Drawing.of(session, "ghost", { degree, hasJumps: true });
    const [inOwned, inGhosts, inside] = [
      await owned.evaluate(coordinates),
      await ghosts.evaluate(coordinates),
      (await interior?.evaluate(coordinates)) ?? [],
    ];
    const borders = await driver.runner.run("drawBorder", { mesh: session.id });
    const shown = this.fieldOrder(end);
    return {
      ...placement,
      cell: description.cell,
      cellDimension: REFERENCE_CELLS[description.cell].dimension,
      isAggregated: owned.isAggregated || ghosts.isAggregated,
      ghosts: session.ghosts.name,
      partitions: borders.map((border, rank) =>
        scenePartition(placement, borders.length, border, {
          owned: { tessellation: owned.parts[rank], coordinates: inOwned[rank] },
          ghosts: { tessellation: ghosts.parts[rank], coordinates: inGhosts[rank] },
        }),
      ),
      interior: interior && {
        ...interior.facts,
        partitions: interior.parts.map(({ cells }, rank) => ({
          cells,
          points: placement.place(inside[rank]),
        })),
      },
      fields: shown.map((i) => {
        const { name, symbol } = this.fields[i];
        const { family, degree } = symbol.fields[0].spec;
        return { name, space: `${family}${degree}`, shape: symbol.shape };
      }),
      frames: frames.map(({ time, round, points, fields }) => ({
        ...{ time, round, points: points === end.points ? undefined : points },
        fields: shown.map((i) => fields[i]?.channels ?? null),
        extremes: shown.map((i) => fields[i]?.extremes ?? null),
      })),
      moments: series.offered + Number(isNew),
    };
  }

  private get standing(): Standing {
    const versions = this.fields.map(({ symbol }) => symbol.fields[0].version).join();
    return { versions, mesh: this.session.description };
  }

  private get hasChanged(): boolean {
    const [before, now] = [this.last ?? this.first, this.standing];
    return before.versions !== now.versions || before.mesh !== now.mesh;
  }

  /** The fields that were ever used. The page opens on the first, so a written one leads. */
  private fieldOrder(end: Reading): number[] {
    const leads = (i: number): number =>
      Number(this.firstWritten?.fields[0] === this.fields[i].symbol.fields[0]);
    return end.fields.flatMap((field, i) => (field ? [i] : [])).sort((a, b) => leads(b) - leads(a));
  }

  private async series(): Promise<Thinned<Moment & Reading>> {
    const components = sumOf(this.fields.map(({ symbol }) => symbol.components.length));
    // A moved point takes as much room as six values.
    const perPoint = components + (this.session.hasMoved ? 6 : 0);
    const { owned, interior } = await this.reader.draw();
    const points = owned.pointCount + (interior?.pointCount ?? 0);
    const affordable = Math.floor(MOST_VALUES / (perPoint * points));
    return (this.frames ??= new Thinned(Math.max(2, Math.min(MOST_FRAMES, affordable))));
  }

  private note(time: number | null): Moment {
    const round = this.rounds;
    this.last = { time, round, ...this.standing };
    return { time, round };
  }

  private async offer(time: number | null): Promise<void> {
    const [series, moment] = [await this.series(), this.note(time)];
    [this.isLastKept, this.written] = [series.wantsNext(), new Set()];
    if (this.isLastKept) series.items.push({ ...moment, ...(await this.reader.read()) });
  }

  /** Writes at one time share a frame, in which each field is as it was last written. */
  private async amend(time: number, written: readonly NamedField[]): Promise<void> {
    const [{ items }, moment] = [await this.series(), this.note(time)];
    if (!this.isLastKept) return;
    const [before, now] = [items[items.length - 1], await this.reader.read()];
    const fields = this.fields.map(
      (field, i) => (this.written.has(field) && !written.includes(field) ? before : now).fields[i],
    );
    items[items.length - 1] = { ...moment, ...now, fields };
  }
}
