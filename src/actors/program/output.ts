import path from "node:path";
import { range, remember } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { PIECEWISE_CONSTANT } from "../../fem/element/element.js";
import { ZERO } from "../../fem/symbolic/scalar.js";
import type { Expression, Tensor } from "../../fem/symbolic/tensor.js";
import { type FunctionSymbol, geometricVector } from "../../fem/symbolic/terminals.js";
import { HIGHEST_OUTPUT_DEGREE } from "../../io/vtk/cells.js";
import { type FieldPlace, OWNERSHIP_ARRAYS } from "../../io/vtk/piece.js";
import { checkOutputName, VtkSeries } from "../../io/vtk/series.js";
import type { ArrayHeading } from "../../io/vtk/xml.js";
import { isCheckpoint } from "../../io/checkpoint/file.js";
import { Checkpoints } from "./checkpoints.js";
import type { MeshSession } from "./session.js";

/** ParaView treats only arrays of three components as vectors. */
function padded({ rank, components }: Tensor): readonly Expression[] {
  return rank === 1 && components.length < 3
    ? range(3).map((i) => components[i] ?? ZERO)
    : components;
}

/** A Function of a mixed space is written as its parts, `w_0`, `w_1` and so on. */
function unmixed(name: string, symbol: FunctionSymbol): { name: string; symbol: FunctionSymbol }[] {
  if (!symbol.space.isMixed) return [{ name, symbol }];
  return range(symbol.space.subspaceCount).flatMap((i) => unmixed(`${name}_${i}`, symbol.sub(i)));
}

/** The files that one run writes. */
export class Output {
  private readonly series = new Map<string, VtkSeries>();
  /** The files that a user would open. */
  readonly written = new Set<string>();

  readonly checkpoints = new Checkpoints();

  save(): unknown {
    return [...this.written];
  }
  restore(saved: unknown): void {
    for (const file of saved as string[]) this.written.add(file);
  }

  /** Checks the arguments, and returns a function that writes the values of the moment. */
  prepare(
    session: MeshSession,
    file: string,
    functions: ReadonlyMap<string, FunctionSymbol>,
  ): (time?: number) => Promise<void> {
    if (isCheckpoint(file)) {
      const write = this.checkpoints.prepareWrite(session, file, functions);
      return (time) => write(time).then(() => void this.written.add(file));
    }
    checkOutputName(file);
    const named = [...functions].flatMap(([name, symbol]) => unmixed(name, symbol));
    const names = [...OWNERSHIP_ARRAYS, ...named].map(({ name }) => name);
    const taken = names.find((name, i) => names.indexOf(name) < i);
    if (taken)
      throw new InputError(`the files have an array "${taken}" of their own; rename the Function`);

    const specs = named
      .map(({ symbol }) => symbol.fields[0].spec)
      .filter(({ degree }) => degree > 0);
    const degree = Math.max(
      session.description.geometryDegree,
      ...specs.map((spec) => spec.degree),
    );
    // Where a Function jumps, each cell gets points of its own.
    const family = specs.every((spec) => spec.family === "P") ? "P" : "DG";
    const element = { family, degree: Math.min(HIGHEST_OUTPUT_DEGREE, degree) } as const;
    const points = session.bindValues(padded(geometricVector(session, "coordinate")), element);
    const fields = named.map(({ name, symbol }) => {
      const isOnCells = symbol.fields[0].spec.degree === 0;
      return {
        place: isOnCells ? ("cells" as const) : ("points" as const),
        heading: { name, type: "Float64" as const, components: padded(symbol).length },
        bound: session.bindValues(padded(symbol), isOnCells ? PIECEWISE_CONSTANT : element),
      };
    });
    const headingsAt = (where: FieldPlace): ArrayHeading[] =>
      fields.filter(({ place }) => place === where).map(({ heading }) => heading);

    return async (time) => {
      const { driver } = session;
      await session.requireDofMap(element);
      const data = [];
      for (const { bound, ...field } of fields)
        data.push({ ...field, values: await session.callData(bound) });
      const request = {
        mesh: session.id,
        element,
        points: await session.callData(points),
        fields: data,
      };
      const dataset = {
        fields: { points: headingsAt("points"), cells: headingsAt("cells") },
        pieces: await driver.run("encodePiece", request),
        ghostLevel: session.ghosts.isEmpty ? 0 : 1,
      };
      const series = remember(this.series, path.resolve(file), () => new VtkSeries(file));
      this.written.add(await driver.timed("io", () => series.write(dataset, time)));
    };
  }
}
