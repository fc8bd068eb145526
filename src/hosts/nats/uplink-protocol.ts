// What the program's thread and the thread of its connection tell each other.
import type { ErrorData } from "../../base/errors.js";
import type { Member, Terms } from "./allocation.js";
import type { NatsOptions } from "./options.js";

export interface UplinkSetup {
  readonly nats: string | NatsOptions;
  readonly waitMs: number;
  readonly workers?: number;
}

export type Call =
  | { readonly kind: "open" }
  | { readonly kind: "fill"; readonly least: number; readonly most: number }
  | { readonly kind: "release"; readonly slot: number }
  | { readonly kind: "close" };

export type UplinkOrder =
  | (Call & { readonly id: number })
  | { readonly kind: "publish"; readonly subject: string; readonly bytes: Uint8Array };

/** The allocation after a call. */
export interface Standing {
  readonly run: string;
  readonly server: string;
  readonly terms: Terms;
  readonly members: readonly Member[];
}

export type UplinkNews =
  | {
      readonly kind: "answer";
      readonly id: number;
      readonly standing?: Standing;
      readonly error?: ErrorData;
    }
  | { readonly kind: "packet"; readonly bytes: Uint8Array }
  | { readonly kind: "line"; readonly isUp: boolean; readonly maxPayload: number }
  | { readonly kind: "refused"; readonly error: ErrorData };
