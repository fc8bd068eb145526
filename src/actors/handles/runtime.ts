import * as z from "zod";
import { keys, validate } from "../../base/validate.js";
import { toCondition } from "../../fem/language/values.js";
import type { TagKind } from "../../mesh/description.js";
import type { Partitioner } from "../../mesh/partition.js";
import type { Phase } from "../../messages/protocol.js";
import { digestOf } from "../program/digest.js";
import { loadMesh, type MeshSourceOf } from "../program/distribute.js";
import { Driver, type FaultCounts, type Harness, type RuntimeOptions } from "../program/driver.js";
import {
  meshSourceSchema,
  partitionerSchema,
  RUNTIME_KEYS,
  tagsSchema,
} from "../program/options.js";
import { Output } from "../program/output.js";
import { MeshSession } from "../program/session.js";
import { type GhostOption, ghostOptionSchema, Mesh, readGhosts } from "./mesh.js";
import { type Expression, expressionSchema, valueOf } from "./ufl.js";

/** A file, a box or a forest. */
export type MeshSource = MeshSourceOf<Expression>;

export interface MeshOptions {
  /** Default: `hilbert`, and for a forest `morton`. */
  readonly partitioner?: Partitioner;
  /** Default: the least that the forms need. */
  readonly ghosts?: GhostOption;
  /** A condition tags the entities all of whose vertices meet it. */
  readonly tags?: Partial<Record<TagKind, Readonly<Record<string, Expression>>>>;
}

const meshOptionsSchema = keys({
  partitioner: partitionerSchema,
  ghosts: ghostOptionSchema.optional(),
  tags: tagsSchema(expressionSchema).optional(),
});

/** A scheduler and its partitions. Calls on its handles run in the order in which they are made. */
export class Runtime {
  private readonly output = new Output();

  /** @internal */
  constructor(private readonly driver: Driver) {}

  get partitions(): number {
    return this.driver.partitions;
  }

  /** The time spent in each phase so far. */
  get seconds(): Record<Phase, number> {
    return { ...this.driver.seconds };
  }

  /** How often the injected faults have fired so far, and how often lost hosts were replaced. */
  get faults(): FaultCounts {
    return this.driver.faults;
  }

  mesh(source: MeshSource, options: MeshOptions = {}): Promise<Mesh> {
    const { driver } = this;
    return driver.inTurn(async () => {
      const checked = validate(meshSourceSchema(expressionSchema), source, "the mesh");
      const { tags = {}, ghosts, ...layout } = validate(meshOptionsSchema, options, "the options");
      const session = new MeshSession(
        driver,
        await driver.timed("io", () => loadMesh(checked, driver.partitions)),
        layout,
      );
      for (const [kind, conditions] of Object.entries(tags)) {
        for (const [name, condition] of Object.entries(conditions ?? {})) {
          session.tags.define(kind as TagKind, name, toCondition(valueOf(condition, session)));
        }
      }
      for (const { where, levels } of "forest" in checked ? (checked.refine ?? []) : [])
        session.refine(toCondition(valueOf(where, session)), levels);
      if (ghosts) session.ghosts.choose(readGhosts(session, ghosts));
      await session.distribute();
      await session.ghosts.build();
      return new Mesh(session, this.output);
    });
  }

  /** The SHA-256 of the bits of every Function. It does not depend on threads, runtime or seed. */
  digest(): Promise<string> {
    return this.driver.inTurn(() => digestOf(this.driver, []));
  }

  /** Ends the threads. A program that does not call this does not exit. */
  stop(): Promise<void> {
    this.driver.warnOfIdleFaults();
    return this.driver.stop();
  }
}

const callback = z.custom<never>((value) => typeof value === "function", {
  error: "must be a function",
});

/** @internal */
export const START_KEYS = {
  ...RUNTIME_KEYS,
  onWarning: callback.optional(),
  onPhase: callback.optional(),
};

/** @internal */
export function startWith(options: RuntimeOptions, harness: Harness): Promise<Runtime> {
  return new Promise((resolve) =>
    resolve(new Runtime(new Driver(validate(keys(START_KEYS), options, "the options"), harness))),
  );
}

/** Starts the scheduler and the partitions. */
export function start(options: RuntimeOptions = {}): Promise<Runtime> {
  return startWith(options, {});
}
