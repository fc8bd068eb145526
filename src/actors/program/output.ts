import path from "node:path";
import { range, remember } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { ZERO } from "../../fem/symbolic/scalar.js";
import type { Expression, Tensor } from "../../fem/symbolic/tensor.js";
import { type FunctionSymbol, geometricVector } from "../../fem/symbolic/terminals.js";
import { HIGHEST_OUTPUT_DEGREE } from "../../io/vtk/cells.js";
import { OWNERSHIP_ARRAYS } from "../../io/vtk/piece.js";
import { checkOutputName, VtkSeries } from "../../io/vtk/series.js";
import type { MeshSession } from "./session.js";

/** ParaView treats only arrays of three components as vectors. */
function padded({ rank, components }: Tensor): readonly Expression[] {
  return rank === 1 && components.length < 3
    ? range(3).map((i) => components[i] ?? ZERO)
    : components;
}

/** The files that one run writes. */
export class Output {
  private readonly series = new Map<string, VtkSeries>();
  /** The files that a user would open. */
  readonly written = new Set<string>();

  /** Checks the arguments, and returns a function that writes the values of the moment. */
  prepare(
    session: MeshSession,
    file: string,
    functions: ReadonlyMap<string, FunctionSymbol>,
  ): (time?: number) => Promise<void> {
    checkOutputName(file);
    const taken = OWNERSHIP_ARRAYS.find(({ name }) => functions.has(name));
    if (taken)
      throw new InputError(
        `the files have an array "${taken.name}" of their own; rename the Function`,
      );
    const degrees = [...functions.values()].map(({ space }) => space.degree);
    const degree = Math.min(HIGHEST_OUTPUT_DEGREE, Math.max(1, ...degrees));
    const points = session.bindNodal(padded(geometricVector(session, "coordinate")), degree);
    const fields = [...functions].map(([name, symbol]) => ({
      heading: { name, type: "Float64" as const, components: padded(symbol).length },
      bound: session.bindNodal(padded(symbol), degree),
    }));

    return async (time) => {
      const { driver, layout } = session;
      await session.requireDofMap(degree);
      const data = [];
      for (const { heading, bound } of fields)
        data.push({ heading, values: await session.callData(bound) });
      const request = {
        mesh: session.id,
        degree,
        points: await session.callData(points),
        fields: data,
      };
      const dataset = {
        fields: fields.map(({ heading }) => heading),
        pieces: await driver.run("encodePiece", request),
        ghostLevel: (layout.ghosts ?? "none") === "none" ? 0 : 1,
      };
      const series = remember(this.series, path.resolve(file), () => new VtkSeries(file));
      this.written.add(await driver.timed("io", () => series.write(dataset, time)));
    };
  }
}
