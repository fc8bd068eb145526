import { remember } from "../base/arrays.js";
import type { Traffic } from "./protocol.js";

// Whether a message that nobody reads arrives before its receiver's command ends is a matter of
// timing. The counts at both ends are not, so a user's protocol gets its verdict from those.

type Counts = { -readonly [K in keyof Traffic]: Traffic[K] };

/** Counts one partition's messages during one command. */
export class TrafficCounter {
  private readonly byType = new Map<string, Map<number, Counts>>();

  get all(): Traffic[] {
    return [...this.byType.values()].flatMap((byPeer) => [...byPeer.values()]);
  }

  of(type: string, peer: number): Counts {
    return this.byType.get(type)?.get(peer) ?? this.add(type, peer);
  }

  private add(type: string, peer: number): Counts {
    const byPeer = remember(this.byType, type, () => new Map<number, Counts>());
    return remember(byPeer, peer, () => ({ type, peer, sent: 0, read: 0 }));
  }
}

export interface Unread {
  readonly type: string;
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

/** Takes each partition's traffic. Returns the first messages that were sent and not read, if any. */
export function findUnread(traffic: readonly (readonly Traffic[])[]): Unread | undefined {
  const reads = new Map<string, number>();
  traffic.forEach((own, to) =>
    own.forEach(({ type, peer, read }) => reads.set(`${type} ${peer} ${to}`, read)),
  );
  for (const [from, own] of traffic.entries()) {
    for (const { type, peer: to, sent } of own) {
      const count = sent - (reads.get(`${type} ${from} ${to}`) ?? 0);
      if (count > 0) return { type, from, to, count };
    }
  }
  return undefined;
}
