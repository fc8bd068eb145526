import { remember } from "../base/arrays.js";
import { sha256 } from "../base/hash.js";
import { type Resource, type ResourceKey, resourceKey } from "../commands/resources.js";
import type { Runner } from "./runner.js";

const MODULUS = 2n ** 256n;

/** A scenario's digest: the SHA-256 of the bits of these fields, and of `numbers`. */
export async function digestOf(
  runner: Runner,
  fields: readonly number[],
  numbers: readonly number[],
): Promise<string> {
  const parts = await runner.run("digest", { groups: [fields] });
  return sha256([...parts.flat(), Float64Array.from(numbers)]);
}

interface Entry {
  readonly resource: Resource;
  readonly mesh: number;
  /** Counts the entries as they were made. */
  readonly ordinal: number;
}

/**
 * A program's digest, which covers every field and every protocol's state that it has made, each as it is
 * now or as it was last. It is a sum of their hashes (Bellare and Micciancio, 1997), so one can be added in
 * when it is freed, at any time and in any order.
 */
export class ProgramDigest {
  private readonly entries = new Map<ResourceKey, Entry>();
  private made = 0;
  private ofFreed = 0n;

  constructor(private readonly runner: Runner) {}

  /** Does nothing if the digest covers it already. */
  add(resource: Resource, mesh: number): void {
    remember(this.entries, resourceKey(resource), () => ({ resource, mesh, ordinal: this.made++ }));
  }

  async value(): Promise<string> {
    const sum = this.ofFreed + (await this.sumOver([...this.entries.values()]));
    return sha256([(sum % MODULUS).toString(16)]);
  }

  /** Is told of resources before they are freed. */
  async retire(freed: readonly Resource[]): Promise<void> {
    const all = freed.flatMap((resource) =>
      resource.kind === "mesh"
        ? [...this.entries.values()].filter(({ mesh }) => mesh === resource.id)
        : (this.entries.get(resourceKey(resource)) ?? []),
    );
    const distinct = [...new Set(all)];
    this.ofFreed = (this.ofFreed + (await this.sumOver(distinct))) % MODULUS;
    for (const { resource } of distinct) this.entries.delete(resourceKey(resource));
  }

  /** A value that has a snapshot is hashed from that, so no command names one that may be dropped. */
  private async sumOver(entries: readonly Entry[]): Promise<bigint> {
    const { journal } = this.runner.scheduler;
    const hashes = new Map<Entry, string[]>();
    const unsaved: Entry[] = [];
    for (const entry of entries.filter(({ resource }) => journal.has(resource))) {
      const parts = journal.snapshotOf(entry.resource) as { values: Uint8Array }[] | undefined;
      if (parts)
        hashes.set(
          entry,
          parts.map(({ values }) => sha256([values])),
        );
      else unsaved.push(entry);
    }
    if (unsaved.length > 0) {
      const [fields, states] = ["field", "state"].map((kind) =>
        unsaved.filter(({ resource }) => resource.kind === kind),
      );
      const parts = await this.runner.run("digest", {
        groups: fields.map(({ resource }) => [resource.id]),
        states: states.map(({ resource }) => resource.id),
      });
      [...fields, ...states].forEach((entry, i) =>
        hashes.set(
          entry,
          parts.map((part) => part[i]),
        ),
      );
    }
    let sum = 0n;
    for (const [{ ordinal }, parts] of hashes)
      sum += BigInt(`0x${sha256([`${ordinal} `, ...parts])}`);
    return sum;
  }
}
