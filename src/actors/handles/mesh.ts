import { InputError } from "../../base/errors.js";
import { MeshValue } from "../../fem/language/values.js";
import type { Shape } from "../../fem/symbolic/tensor.js";
import { type Family, SpaceSymbol } from "../../fem/symbolic/terminals.js";
import type { CellType } from "../../mesh/reference-cell.js";
import type { MeshView, PartitionSummary } from "../operations/inspect.js";
import type { Output } from "../program/output.js";
import type { MeshSession } from "../program/session.js";
import { Constant, type Numbers } from "./constant.js";
import { FemFunction } from "./function.js";
import { Space } from "./space.js";
import { type Expression, Symbolic } from "./ufl.js";
import { assembleOn } from "./variational.js";

/** A mesh that is spread over the partitions. */
export class Mesh extends Symbolic {
  readonly cell: CellType;
  /** Of the space that the mesh lies in. */
  readonly dimension: number;
  readonly globalCells: number;
  readonly globalVertices: number;

  /** @internal */
  constructor(
    /** @internal */
    readonly session: MeshSession,
    private readonly output: Output,
  ) {
    super();
    const { cell, dimension, cellCount, vertexCount } = session.description;
    [this.cell, this.dimension, this.globalCells, this.globalVertices] = [
      cell,
      dimension,
      cellCount,
      vertexCount,
    ];
  }

  /** Scalar, unless `shape` gives the size of each axis of the values. */
  space(family: Family, degree: number, shape: Shape = []): Promise<Space> {
    const { session } = this;
    return session.driver.inTurn(async () => {
      const symbol = SpaceSymbol.create(session, family, degree, [...shape]);
      return new Space(session, symbol, await session.dofCountOf(symbol).read());
    });
  }

  /** With one component for each axis of space. */
  vectorSpace(family: Family, degree: number): Promise<Space> {
    return this.space(family, degree, [this.dimension]);
  }

  constant(value: number): Constant<number>;
  constant<T extends readonly Numbers[]>(value: T): Constant<T>;
  constant(value: Numbers): Constant<Numbers> {
    return new Constant(this.session, value);
  }

  /** The value of a form that need not name the mesh itself, such as `"1*dx"`. */
  assemble(form: Expression): Promise<number> {
    return assembleOn(this.session, form);
  }

  /** Writes a `.pvd` or `.pvtu` file. With a `time` it adds to a series. */
  write(
    file: string,
    functions: Readonly<Record<string, FemFunction>> = {},
    { time }: { time?: number } = {},
  ): Promise<void> {
    return this.session.driver.inTurn(() => {
      if (time !== undefined && !Number.isFinite(time)) throw new InputError(`the time is ${time}`);
      const symbols = Object.entries(functions).map(([name, handle]) => {
        if (handle instanceof FemFunction) return [name, handle.toValue()] as const;
        throw new InputError(`write takes Functions by name, and "${name}" is none`);
      });
      return this.output.prepare(this.session, file, new Map(symbols))(time);
    });
  }

  /** What each partition owns and copies. */
  partitions(): Promise<PartitionSummary[]> {
    const { driver, id } = this.session;
    return driver.inTurn(() => driver.run("summarize", { mesh: id }));
  }

  /** A copy of one partition's cells and vertices. */
  view(partition: number): Promise<MeshView> {
    const { driver, id } = this.session;
    return driver.inTurn(async () => {
      driver.checkPartition(partition);
      return (await driver.run("viewMesh", { mesh: id, partition }))[partition] as MeshView;
    });
  }

  /** @internal */
  toValue(): MeshValue {
    return new MeshValue(this.session);
  }
}
