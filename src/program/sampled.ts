import { concatenate } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import type { SampledTargets } from "../commands/sampled.js";
import type { Value } from "../fem/language/values.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import { readingsOf } from "../fem/symbolic/readings.js";
import {
  bindSamplePoints,
  entriesOfSlice,
  type ValueCallback,
  valuesAtSamples,
} from "./callbacks.js";
import { INTERPOLATED, sliced } from "./fields.js";
import { causeAt, warnNotFinite } from "./not-finite.js";
import type { BoundEntities } from "./places.js";
import { readingData } from "./regions.js";
import type { MeshSession } from "./session.js";

// Interpolation of what no kernel on the mesh can evaluate: a callback, or a value on another mesh.

async function sampledTargets(
  session: MeshSession,
  target: FunctionSymbol,
  chosen?: BoundEntities,
): Promise<Omit<SampledTargets, "into">> {
  const parts = [];
  for (const { spec, first, count: size } of target.space.slices)
    parts.push({ first, size, samples: await session.callData(bindSamplePoints(session, spec)) });
  return { mesh: session.id, parts, cells: await chosen?.() };
}

/** The callback runs on the program's thread. If it throws, nothing is written. */
export function interpolateCallback(
  session: MeshSession,
  callback: ValueCallback,
  target: FunctionSymbol,
  chosen?: BoundEntities,
): Promise<void> {
  return session.change(target.fields, async (into) => {
    const targets = await sampledTargets(session, target, chosen);
    const values = [];
    for (const [i, { samples }] of targets.parts.entries()) {
      const query = { samples, cells: targets.cells };
      values.push(await valuesAtSamples(session, query, entriesOfSlice(callback, target.space, i)));
    }
    await session.runner.run("interpolateValues", { ...targets, into, values });
  });
}

/** Two meshes of one domain seldom agree on its boundary to the last digits. */
export const MESH_TOLERANCE = 1e-5;

/** The first of all the points, by their coordinates. */
function leastPoint(lists: readonly Float64Array[], dimension: number): number[] | undefined {
  let least: number[] | undefined;
  for (const points of lists) {
    for (let start = 0; start < points.length; start += dimension) {
      const point = [...points.subarray(start, start + dimension)];
      const axis = point.findIndex((x, k) => x !== least?.[k]);
      if (!least || point[axis] < least[axis]) least = point;
    }
  }
  return least;
}

/** Interpolates a value on the mesh `source`. Returns the points that lie outside that mesh. */
export async function interpolateAcross(
  session: MeshSession,
  { source, value, tolerance }: { source: MeshSession; value: Value; tolerance: number },
  target: FunctionSymbol,
  chosen?: BoundEntities,
): Promise<Float64Array> {
  if (source.driver !== session.driver)
    throw new InputError("the two meshes belong to different runtimes");
  const dimensions = [source, session].map(({ description }) => description.dimension);
  if (dimensions[0] !== dimensions[1])
    throw new InputError(
      `a mesh in ${dimensions[0]}D cannot be interpolated into one in ${dimensions[1]}D`,
    );
  const parts = sliced(target.space, value);
  const calls = [];
  for (const entries of parts) calls.push(await source.callData(source.bindValues(entries)));
  const probes = {
    mesh: source.id,
    calls,
    readings: readingData(source, readingsOf(parts.flat())),
    tolerance,
  };
  const answers = await session.change(target.fields, async (into) => {
    const targets = await sampledTargets(session, target, chosen);
    return session.runner.run("interpolateAcross", { ...targets, into, source: probes });
  });
  for (const [i, entries] of parts.entries()) {
    const point = leastPoint(
      answers.map((answer) => answer[i].notFinite),
      dimensions[0],
    );
    if (point) warnNotFinite(session, INTERPOLATED, await causeAt(source, entries, point));
  }
  const outside = parts.flatMap((_, i) => answers.map((answer) => answer[i].outside));
  return concatenate<Float64Array>(Float64Array, outside);
}
