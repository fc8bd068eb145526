import * as z from "zod";
import { keys, oneOf } from "../base/validate.js";
import { MESSAGE_TYPES } from "../commands/index.js";
import type { Fault } from "../messages/faults/fault.js";
import { type MessageType, OWN_TYPE, PHASES } from "../messages/protocol.js";

// The checks on what hosts are launched with, for a user's options and for a worker's orders alike.

const MAX_PARTITIONS = 8192;

export const partitionCount = z.int().min(1).max(MAX_PARTITIONS);

/** An hour. */
const LONGEST_FAULT_MS = 3_600_000;

const address = z.union([z.int().min(0), oneOf("actor", ["scheduler"])]);
const phase = oneOf("phase", PHASES).optional();
const ms = z.number().positive().max(LONGEST_FAULT_MS);
const ownType = z.string().regex(OWN_TYPE, { abort: true }) as z.ZodType<MessageType>;
export const MESSAGE_FILTER_KEYS = {
  type: z.union([oneOf("message type", MESSAGE_TYPES), ownType]).optional(),
  from: address.optional(),
  to: address.optional(),
  phase,
};
const onMessages = { rate: z.number().min(0).max(1), ...MESSAGE_FILTER_KEYS };
const onHost = { partition: z.int().min(0), phase, after: z.int().min(1).optional() };
const FAULT_KINDS = [
  "drop",
  "duplicate",
  "reorder",
  "corrupt",
  "delay",
  "crash",
  "stall",
  "cut",
] as const;

export const faultSchema: z.ZodType<Fault> = z
  .looseObject({ kind: oneOf("kind of fault", FAULT_KINDS) })
  .pipe(
    z.discriminatedUnion("kind", [
      keys({ kind: z.enum(["drop", "duplicate", "reorder", "corrupt"]), ...onMessages }),
      keys({ kind: z.literal("delay"), ...onMessages, ms }),
      keys({ kind: z.literal("crash"), ...onHost }),
      keys({ kind: z.literal("stall"), ...onHost, ms }),
      keys({
        kind: z.literal("cut"),
        between: z.tuple([address, address]),
        phase,
        ms: ms.optional(),
        oneWay: z.boolean().optional(),
      }),
    ]),
  );
