import { sumOf } from "../base/arrays.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import type { Scene } from "../io/page/content.js";
import type { MeshDescription } from "../mesh/description.js";
import type { ScenarioMesh } from "../scenario/mesh.js";
import { Budget } from "./budget.js";
import type { NamedField } from "./fields.js";
import { FrameReader, type Reading } from "./frames.js";
import { type Moment, sceneOf } from "./scene.js";
import { Thinned } from "./thinned.js";

interface Standing {
  readonly versions: string;
  readonly lie: MeshDescription;
  readonly generation: number;
}

/** A moment that may become a frame. It has been read only if the series wants it. */
interface Candidate extends Moment, Standing {
  readonly reading?: Reading;
}

/** Chooses the moments of a running scenario that become frames. */
export class SceneRecorder {
  private readonly reader: FrameReader;
  private readonly budget: Budget;
  private series = this.newSeries();
  private firstWritten?: NamedField;
  /** The last moment that was offered, and how the fields and the mesh stood then. */
  private last?: Moment & Standing;
  /** A resumed run begins with the values of a later round than its first. */
  private readonly first: Standing;
  /** The fields that were written at that moment. */
  private written = new Set<NamedField>();
  /** The adaptation that is under way. The moment before it is offered only if the mesh does change. */
  private adapting?: { readonly from: number; readonly before?: Candidate };
  /** The mesh as the last adaptation left it. */
  private adapted?: MeshDescription;
  /** The generation of this round's last solve. */
  private solvedOn?: number;

  constructor(
    readonly session: ScenarioMesh,
    private readonly fields: readonly NamedField[],
    mayAdapt: boolean,
    /** Those that were finished before the run was resumed, and since. */
    private rounds: number,
  ) {
    [this.reader, this.first] = [new FrameReader(session, fields, mayAdapt), this.standing];
    this.budget = new Budget(sumOf(fields.map(({ value }) => value.components.length)), session);
  }

  afterSolve(): void {
    this.solvedOn = this.session.generation;
  }

  async afterWrite(values: readonly Tensor[], time: number | undefined): Promise<void> {
    const written = values.flatMap((value) => this.fields.filter((field) => field.isPartOf(value)));
    for (const field of written) field.noteWrite();
    this.firstWritten ??= written[0];
    if (time === undefined) return;
    // The scenario's own series takes the place of the rounds.
    if (this.last?.time === null) [this.series, this.last] = [this.newSeries(), undefined];
    const moment = { time, round: this.rounds };
    if (this.last?.time !== time || this.last.generation !== this.session.generation)
      this.offer(await this.candidate(moment));
    else if (this.hasChanged) await this.amend(moment, written);
    for (const field of written) this.written.add(field);
  }

  async beforeAdapt(): Promise<void> {
    const isWorthAFrame = !this.isTimed && (!this.last || this.hasChanged);
    const before = isWorthAFrame ? await this.candidate({ time: null, round: null }) : undefined;
    const { mesh } = this.reader;
    if (before?.reading || this.series.items.at(-1)?.mesh === mesh) await mesh?.keep();
    this.adapting = { from: this.session.generation, before };
  }

  afterAdapt(): void {
    const { adapting, session } = this;
    this.adapting = undefined;
    if (!adapting || adapting.from === session.generation) return;
    this.adapted = session.description;
    if (adapting.before) this.offer(adapting.before);
    // The mesh that was left takes room from now on.
    this.series.thin();
  }

  async afterRound(): Promise<void> {
    const isWorthAFrame = !this.isTimed && this.hasChanged && !this.isOnlyCarriedOver;
    [this.rounds, this.solvedOn] = [this.rounds + 1, undefined];
    if (isWorthAFrame) this.offer(await this.candidate({ time: null, round: this.rounds }));
  }

  async finish(): Promise<Scene> {
    const { reader, series } = this;
    // A run may end within an adaptation.
    this.afterAdapt();
    const isNew = this.hasChanged;
    const { time, round } = isNew || !this.last ? { time: null, round: this.rounds } : this.last;
    const [frames, end] = [[...series.items], await reader.read()];
    if (isNew || !series.hasLast) frames.push({ time, round, ...end });
    await end.mesh.keep();
    const moments = series.offered + Number(isNew);
    return sceneOf(reader, { frames, moments, leader: this.firstWritten });
  }

  private get standing(): Standing {
    const versions = this.fields.map(({ version }) => version).join();
    return { versions, lie: this.session.description, generation: this.session.generation };
  }

  private get isTimed(): boolean {
    return (this.last?.time ?? null) !== null;
  }

  private get hasChanged(): boolean {
    const [before, now] = [this.last ?? this.first, this.standing];
    return before.versions !== now.versions || before.lie !== now.lie;
  }

  /** Whether the mesh is new, and the results are not. It gets its frame later, with results of its own. */
  private get isOnlyCarriedOver(): boolean {
    const { versions, lie, generation } = this.standing;
    const isSolvedEarlier = (this.solvedOn ?? generation) !== generation;
    return lie === this.adapted && (isSolvedEarlier || versions === this.last?.versions);
  }

  private newSeries(): Thinned<Moment & Reading> {
    return new Thinned((frames) => this.budget.isExceededBy(frames));
  }

  private async candidate(moment: Moment): Promise<Candidate> {
    const reading = this.series.wantsNext ? await this.reader.read() : undefined;
    return { ...moment, ...this.standing, reading };
  }

  private offer({ reading, ...moment }: Candidate): void {
    [this.last, this.written] = [moment, new Set()];
    this.series.offer(reading && { time: moment.time, round: moment.round, ...reading });
  }

  /** Writes at one time and on one mesh share a frame, in which each field is as it was last written. */
  private async amend(moment: Moment, written: readonly NamedField[]): Promise<void> {
    const { items, hasLast } = this.series;
    this.last = { ...moment, ...this.standing };
    if (!hasLast) return;
    const [before, now] = [items[items.length - 1], await this.reader.read()];
    const fields = this.fields.map(
      (field, i) => (this.written.has(field) && !written.includes(field) ? before : now).fields[i],
    );
    items[items.length - 1] = { ...moment, ...now, fields };
  }
}
