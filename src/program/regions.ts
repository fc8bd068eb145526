import { InputError } from "../base/errors.js";
import type { Reach } from "../commands/labels.js";
import type { ReadingData } from "../commands/regions.js";
import { briefly } from "../fem/symbolic/blame.js";
import type { Reading } from "../fem/symbolic/readings.js";
import { describeSupport, type Support } from "../fem/symbolic/support.js";
import type { DistributedMesh } from "./distributed-mesh.js";

/** The labels of their guards must be up to date, as they are after `kernelData`. */
export const readingData = (
  { dofmaps }: DistributedMesh,
  readings: readonly Reading[],
): ReadingData[] =>
  readings.map(({ nodes, guards, ...rest }) => ({
    ...rest,
    nodes: dofmaps.idOf(nodes),
    guards: guards.map((guard) => ({ ...guard, labels: guard.labels.id })),
  }));

function adviceOn({ nodes, side, isValue }: Reading, { region }: Reach): string {
  const { kind, tags = [] } = nodes.on as Support;
  const tag = JSON.stringify(tags[0] ?? "TAG");
  if (region?.kind === "interiorFacets" && kind === "cells")
    return isValue
      ? "narrow dS to a tag of facets in or around those cells"
      : `it is taken on the side "${"+-"[side]}", where "+" is the cell with the lower tag; take the other side, or narrow dS to a tag`;
  if (region)
    return kind === "cells" && region.kind === "cells"
      ? `narrow the measure, as in dx(${tag})`
      : "narrow the measure to a tag that lies there";
  if (kind === "cells")
    return `keep to those cells, or extend it with by_tag({${tag}: f}, default=0)`;
  return isValue
    ? "keep to those facets"
    : 'a "DG" field on facets has no value on their rims; project it';
}

/** Checks that kernels read the spaces that live on regions only there. */
export class RegionChecks {
  private moment = "";
  private readonly passed = new Set<string>();

  constructor(private readonly mesh: DistributedMesh) {}

  /** `revision` is that of the tags. */
  async require(given: readonly Reading[], reach: Reach, revision: number): Promise<void> {
    const { mesh, passed } = this;
    if (this.moment !== `${mesh.id} ${revision}`) passed.clear();
    this.moment = `${mesh.id} ${revision}`;
    const input = { mesh: mesh.id, readings: readingData(mesh, given), ...reach };
    // Only tags name the same entities every time.
    const isSteady = [reach.cells, reach.place].every((place) => !place || "tags" in place);
    const key = isSteady ? JSON.stringify(input) : "";
    if (passed.has(key)) return;
    const [first] = (await mesh.runner.run("findTrespass", input))
      .filter((each) => each !== null)
      .sort((a, b) => a.reading - b.reading || a.inputCell - b.inputCell);
    if (!first) return void (key && passed.add(key));
    const reading = given[first.reading];
    throw new InputError(
      `a space that lives on ${describeSupport(reading.nodes.on as Support)} is used outside them, at (${first.centre.map(briefly).join(", ")}); ${adviceOn(reading, reach)}`,
    );
  }
}
