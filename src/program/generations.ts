import { ofFields } from "../commands/inputs.js";
import { resources } from "../commands/resources.js";
import type { SavedCells } from "../commands/saved.js";
import type { MeshDescription } from "../mesh/description.js";
import { adaptingUses, noteDoubtful } from "./protocols.js";
import type { MeshSession } from "./session.js";

// An adaptation builds a new generation of the mesh beside the old one, under a number of its own. Only
// when all has gone over does the program take it up, so an error leaves the mesh as it was.

/** Builds the generation whose cells the partitions have, runs `fill`, and frees the old one. */
async function succeed(
  session: MeshSession,
  next: number,
  description: MeshDescription,
  fill: (dofmaps: readonly { from: number; to: number }[]) => Promise<void>,
): Promise<void> {
  const { driver, runner, id: old } = session;
  runner.plan("ownVertices", { mesh: next, origin: session.origin });
  const dofmaps = session.dofmaps.planFor(next);
  try {
    await runner.provide(resources("mesh", next));
    const adoptGhosts = await session.ghosts.prepareFor({
      id: next,
      description,
      entities: dofmaps.entities,
    });
    await fill(dofmaps.pairs);
    adoptGhosts();
  } catch (error) {
    if (!driver.hasEnded) await driver.lifetimes.free(resources("mesh", next));
    throw error;
  }
  dofmaps.adopt();
  session.advance(next, description);
  await driver.lifetimes.free(resources("mesh", old));
  await session.ghosts.build();
}

/** After `adaptCells`. The Functions and the protocols' states go along. */
export function handOver(
  session: MeshSession,
  next: number,
  description: MeshDescription,
): Promise<void> {
  const { driver, runner, id: old } = session;
  const { journal, plans } = runner.scheduler;
  return succeed(session, next, description, async (dofmaps) => {
    const planned = plans.plannedOn(old).filter(({ kind }) => kind === "field");
    await runner.provide(ofFields(session.functionsAmong(planned.map(({ id }) => id))));
    const uses = await adaptingUses(session, next);
    // A Function that the program has dropped may or may not have been collected yet. So each enters
    // the digest as it is now, and again only if it is used.
    await driver.lifetimes.digest.retire(resources("mesh", old));
    const fields = session.functionsAmong(journal.liveOn(old, "field"));
    const input = { mesh: next, old, dofmaps, fields, states: journal.liveOn(old, "state"), uses };
    const answers = await runner.run("handOver", input);
    noteDoubtful(
      session,
      answers.flatMap(({ doubtful }) => doubtful),
    );
  });
}

/** Puts cells that were saved in the place of the mesh's. Its Functions are zero afterwards. */
export async function restoreCells(
  session: MeshSession,
  description: MeshDescription,
  cellsOf: (partition: number) => SavedCells["cells"],
): Promise<void> {
  const mesh = session.driver.nextId();
  await session.runner.run("restore", (rank) => ({
    id: mesh,
    saved: { kind: "cells", mesh, description, cells: cellsOf(rank) },
  }));
  await succeed(session, mesh, description, () => Promise.resolve(session.forgetFields()));
}
