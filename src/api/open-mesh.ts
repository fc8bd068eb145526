import * as z from "zod";
import { keys, oneOf, validate } from "../base/validate.js";
import { TAG_KINDS, type TagKind } from "../mesh/description.js";
import type { ProtocolCall } from "../commands/protocol-use.js";
import type { Partitioner } from "../mesh/distribution/partition.js";
import type { ForestOptions } from "../mesh/forest/describe.js";
import { isCallback } from "../program/callbacks.js";
import type { LoadedMesh } from "../program/distribute.js";
import type { Scalars } from "../program/distributed-mesh.js";
import type { Driver } from "../program/driver.js";
import type { GhostRule } from "../program/ghost-rules.js";
import type { GhostChoice } from "../program/ghosts.js";
import { ghostsSchema, partitionerSchema, scalarsSchema, tagsSchema } from "../program/options.js";
import { isEntityList, readTag } from "../program/places.js";
import { protocolRule } from "../program/protocols.js";
import { readGhosts, readMeshArguments } from "../program/read-mesh.js";
import { MeshSession } from "../program/session.js";
import {
  isProtocolChoice,
  type ProtocolChoice,
  protocolChoiceSchema,
  useOf,
} from "./protocol-inputs.js";
import { type Expression, expressionSchema, readerOf } from "./ufl.js";
import { type TagSource, tagSourceSchema } from "./where.js";

/**
 * An overlap's factor is a scalar, or a vector with an entry for each axis. It is taken at each cell's
 * centre, and the ghosts follow the Constants and Functions that it reads.
 */
export type GhostOption = GhostChoice<Expression> | ProtocolChoice;

export interface MeshOptions {
  /** Default: `hilbert`, and for a forest `morton`. */
  readonly partitioner?: Partitioner | ProtocolChoice;
  /** Default: the least that the forms need. */
  readonly ghosts?: GhostOption;
  /** Of its spaces and Constants. Default: `real`. */
  readonly scalars?: Scalars;
  /** By kind and name, what `mesh.tag` takes. */
  readonly tags?: Partial<Record<TagKind, Readonly<Record<string, TagSource>>>>;
}

const ghostOptionSchema = z.union([ghostsSchema(expressionSchema), protocolChoiceSchema]);

const optionsSchema = keys({
  partitioner: z.union([partitionerSchema.unwrap(), protocolChoiceSchema]).optional(),
  ghosts: ghostOptionSchema.optional(),
  scalars: scalarsSchema,
  tags: tagsSchema(tagSourceSchema).optional(),
});

/** About what the partitions hold for a cell, and what is enough to start a collection. */
const [BYTES_PER_CELL, MOST_BALLAST] = [256, 2 ** 27];

/**
 * The garbage collector runs by the memory that it sees, and it does not see the partitions'. A buffer
 * that is never touched tells it what a dropped mesh would give back, and takes no pages itself.
 */
const ballast = new WeakMap<MeshSession, ArrayBuffer>();

function partitionerCall(driver: Driver, choice: ProtocolChoice): Promise<ProtocolCall> {
  const { protocol, member, data } = useOf(undefined, choice, "partitioner");
  return driver.protocols.callOf(protocol, member, data);
}

/** @internal */
export function ghostRuleOf(session: MeshSession, option: GhostOption): GhostRule {
  const given = validate(ghostOptionSchema, option, "the ghost definition");
  if (isProtocolChoice(given)) return protocolRule(session, useOf(session, given, "ghosts"));
  return readGhosts(readerOf(session), given);
}

/** @internal Checks the options, loads the cells and spreads them. */
export async function openMesh(
  driver: Driver,
  load: () => Promise<LoadedMesh>,
  options: MeshOptions,
  refine?: ForestOptions<Expression>["refine"],
): Promise<MeshSession> {
  const {
    partitioner: rule,
    ghosts,
    scalars,
    ...given
  } = validate(optionsSchema, options, "the options");
  const partitioner = isProtocolChoice(rule) ? await partitionerCall(driver, rule) : rule;
  const session = new MeshSession(driver, await load(), { partitioner, scalars });
  if (ghosts) session.ghosts.choose(ghostRuleOf(session, ghosts));
  readMeshArguments(readerOf(session), { ...given, refine });
  await session.distribute();
  await session.ghosts.refresh();
  // A callback runs in the turn of the call that is given it, and a bad list fails that call.
  for (const kind of TAG_KINDS) {
    const tags = Object.entries(given.tags?.[kind] ?? {});
    const names = tags.filter(([, source]) => isCallback(source) || isEntityList(source));
    await session.tags.require(
      kind,
      names.map(([name]) => name),
    );
  }
  const bytes = Math.min(MOST_BALLAST, BYTES_PER_CELL * session.description.cellCount);
  ballast.set(session, new ArrayBuffer(bytes));
  return session;
}

const kindSchema = oneOf("kind of tag", TAG_KINDS);
const nameSchema = z.union([z.string().min(1), z.int()]);

/** @internal */
export function tagMesh(
  session: MeshSession,
  kind: TagKind,
  name: string | number,
  source: TagSource,
): Promise<void> {
  return session.inTurn(() => {
    validate(kindSchema, kind, "the kind");
    validate(nameSchema, name, "the tag's name");
    validate(tagSourceSchema, source, "what is tagged");
    return session.tags.assign(kind, String(name), readTag(readerOf(session), [], kind, source));
  });
}
