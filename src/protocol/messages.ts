import { HALO_MESSAGES, VECTOR_MESSAGES } from "../linalg/messages.js";
import { POINT_MESSAGES } from "../mesh/points/messages.js";

/** What a protocol's collectives send. Its own messages go by its name. */
export const PROTOCOL_MESSAGES = [
  ...VECTOR_MESSAGES,
  ...HALO_MESSAGES,
  ...POINT_MESSAGES,
  "VectorGather",
] as const;
