import { concatenate, scatter } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import { computeNumbers } from "../fem/symbolic/numbers.js";
import { leavesOf } from "../fem/symbolic/scalar.js";
import { describeShape } from "../fem/symbolic/shape.js";
import { describeSupport, type Support } from "../fem/symbolic/support.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import { type Parameter, requireUniform } from "../fem/symbolic/terminals.js";
import { toleranceOf } from "../mesh/description.js";
import { splitStart } from "../mesh/distribution/even-split.js";
import type { PointAnswers } from "../mesh/points/query.js";
import type { DistributedMesh } from "./distributed-mesh.js";
import { readingData } from "./regions.js";

function domainOf(bound?: BoundSpec): string {
  const supports = bound?.readings.map(({ nodes }) => describeSupport(nodes.on as Support)) ?? [];
  return supports.length > 0
    ? `${[...new Set(supports)].join(" or ")}, where the field lives`
    : "the mesh";
}

/** A kernel's values at points, or without a kernel their reference coordinates. */
export async function probePoints(
  session: DistributedMesh,
  points: Float64Array,
  bound?: BoundSpec,
): Promise<PointAnswers> {
  const { driver, id: mesh, description } = session;
  const call = bound && (await session.callData(bound));
  const readings = bound && readingData(session, bound.readings);
  const start = (rank: number): number =>
    description.dimension *
    splitStart(points.length / description.dimension, driver.partitions, rank);
  const answers = await driver.runner.run("probePoints", (rank) => ({
    ...{ mesh, call, readings, tolerance: toleranceOf(description) },
    points: points.subarray(start(rank), start(rank + 1)),
  }));
  return {
    inputCells: concatenate<Int32Array>(
      Int32Array,
      answers.map((part) => part.inputCells),
    ),
    values: concatenate<Float64Array>(
      Float64Array,
      answers.map((part) => part.values),
    ),
  };
}

/** The same in chosen cells: a kernel's values at reference points, or the pull-back of points. */
export async function probeCells(
  session: DistributedMesh,
  { inputCells, points, width }: { inputCells: Int32Array; points: Float64Array; width: number },
  bound?: BoundSpec,
): Promise<Float64Array> {
  const call = bound && (await session.callData(bound));
  const results = new Float64Array(inputCells.length * width);
  const readings = bound && readingData(session, bound.readings);
  const answers = await session.runner.run("probeCells", {
    mesh: session.id,
    call,
    readings,
    inputCells,
    points,
  });
  const first = Math.min(...answers.map(({ outside }) => outside[0] ?? Infinity));
  if (first < Infinity)
    throw new InputError(`a point of cell ${inputCells[first]} is outside ${domainOf(bound)}`);
  for (const { positions, values } of answers) scatter(results, positions, values, width);
  return results;
}

/** What `at(value, point)` stands for. */
export function prepareValueAt(
  session: DistributedMesh,
  value: Tensor,
  point: Tensor,
): Parameter[] {
  const { dimension } = session.description;
  if (point.rank > 1 || point.components.length !== dimension)
    throw new InputError(
      `shape mismatch: a point has ${dimension} coordinates here, and this is ${describeShape(point.shape)}`,
    );
  requireUniform(leavesOf(point.components));
  const bound = session.bindValues(value.components);
  const evaluate = async (): Promise<Float64Array> => {
    const coordinates = await computeNumbers(point);
    const { inputCells, values } = await probePoints(
      session,
      Float64Array.from(coordinates),
      bound,
    );
    if (inputCells[0] < 0)
      throw new InputError(`the point (${coordinates.join(", ")}) is outside ${domainOf(bound)}`);
    return values;
  };
  return value.components.map((_, i) => ({ read: async () => (await evaluate())[i] }));
}
