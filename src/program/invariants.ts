import type { Command } from "../actors/job.js";
import { RuntimeError } from "../base/errors.js";
import { TupleTable } from "../base/tuple-table.js";
import type { Census } from "../commands/audit.js";
import type { CommandName, InputOf, OutputOf } from "../commands/index.js";
import type { ResourceKind } from "../commands/resources.js";
import { NOBODY } from "../linalg/index-map.js";
import { flawInLayer } from "./ghost-invariant.js";

// These look at all partitions at once, so they rely on none of the protocols that they check.

/** Returns what is wrong with one numbering, if anything. */
function flawInNumbering(parts: readonly Census[]): string | undefined {
  const { what } = parts[0];
  const table = new TupleTable(2);
  const numbers = parts.map(({ identities }) => table.addAll(identities));
  const owners = new Int32Array(table.size).fill(-1);
  const indices = new Int32Array(table.size);
  for (const [rank, { owned }] of parts.entries()) {
    for (let index = 0; index < owned; index++) {
      const entry = numbers[rank][index];
      if (owners[entry] >= 0)
        return `a ${what} has two owners, partitions ${owners[entry]} and ${rank}`;
      owners[entry] = rank;
      indices[entry] = index;
    }
  }
  let next = 0;
  for (const [rank, { owned, addresses, range }] of parts.entries()) {
    for (let index = owned; index < numbers[rank].length; index++) {
      if (addresses[2 * index + 1] === NOBODY) continue;
      const entry = numbers[rank][index];
      if (owners[entry] < 0) return `a ${what} on partition ${rank} has no owner`;
      if (addresses[2 * index] === indices[entry] && addresses[2 * index + 1] === owners[entry])
        continue;
      return `partitions ${rank} and ${owners[entry]} disagree on the index of a ${what}`;
    }
    if (
      range &&
      (range.first !== next || range.total !== owners.filter((owner) => owner >= 0).length)
    ) {
      return `the dof ranges do not tile the whole at partition ${rank}`;
    }
    next += owned;
  }
  return undefined;
}

function flawInGhosts(parts: readonly OutputOf<"auditFunction">[]): string | undefined {
  for (const [rank, { map, components, values }] of parts.entries()) {
    for (let k = 0; k < (map.ghosts.length / 2) * components; k++) {
      const ghost = Math.floor(k / components);
      const [index, owner] = map.ghosts.subarray(2 * ghost);
      if (owner === NOBODY) continue;
      const [copy, original] = [
        values[map.owned * components + k],
        parts[owner].values[index * components + (k % components)],
      ];
      if (!Object.is(copy, original))
        return `a ghost on partition ${rank} is ${copy}, and its owner ${owner} has ${original}`;
    }
  }
  return undefined;
}

const NUMBERINGS: readonly ResourceKind[] = ["ghosts", "entities", "dofmap"];

/** Checks what a finished command may have broken, and throws if it has. */
export async function checkInvariants(
  { name, phase, effects }: Command,
  ask: <N extends CommandName>(name: N, input: InputOf<N>) => Promise<OutputOf<N>[]>,
): Promise<void> {
  const { mesh, writes = [], creates = [] } = effects;
  let flaw: string | undefined;
  for (const { kind, id } of writes)
    if (kind === "field") flaw ??= flawInGhosts(await ask("auditFunction", { id }));
  if (mesh !== undefined && creates.some(({ kind }) => NUMBERINGS.includes(kind))) {
    const all = await ask("auditMesh", { mesh });
    flaw = all[0].map((_, i) => flawInNumbering(all.map((censuses) => censuses[i]))).find(Boolean);
  }
  if (mesh !== undefined && name === "setGhosts")
    flaw ??= flawInLayer(await ask("auditGhosts", { mesh }));
  if (flaw)
    throw new RuntimeError(`an invariant is broken after phase ${phase}: ${flaw}`).as("INTERNAL");
}
