import { hostname } from "node:os";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { remember } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { thrownOf } from "./blame.js";
import { BUILT_IN } from "./built-in.js";
import { isProtocol, type Protocol } from "./definition.js";
import { hashOfModule } from "./module-hash.js";

// No command names a file. A host loads only the modules that its own process has listed: the program's, or
// on a worker its operator's.

/** How commands name a protocol. */
export interface ProtocolId {
  readonly name: string;
  /** Of its module. */
  readonly hash: string;
}

export interface Listing extends ProtocolId {
  readonly url: string;
  /** If this thread has imported it already. */
  readonly protocol?: Protocol;
}

/** Its code is part of the build, which is the same everywhere. */
export const BUILT_IN_ID: ProtocolId = { name: BUILT_IN.name, hash: "" };

export const describeProtocol = ({ name, hash }: ProtocolId): string =>
  `"${name}" with the hash ${hash.slice(0, 12)}`;

const HOST_THREAD = Symbol.for("halofem.host");

/** Says that modules on this thread are imported only for their protocols. */
export function markHostThread(): void {
  Reflect.set(globalThis, HOST_THREAD, true);
}

/** A program that is imported for its protocol would start itself again on every thread, without end. */
export function refuseOnHostThread(): void {
  if (!(HOST_THREAD in globalThis)) return;
  throw new InputError("it starts a runtime when imported; give the protocol a module of its own");
}

/** `who` is such as "a host". */
async function protocolsIn(url: string, who: string): Promise<Protocol[]> {
  try {
    const exports = (await import(url)) as object;
    return [...new Set(Object.values(exports).filter(isProtocol))];
  } catch (error) {
    const { message, frames } = thrownOf(error);
    throw new InputError(`${who} cannot import this module: ${message}${frames}`, {
      file: fileURLToPath(url),
    });
  }
}

/** Imports an operator's files, and lists the protocols that they export. */
export async function listModules(files: readonly string[]): Promise<Listing[]> {
  const listings: Listing[] = [];
  for (const file of files) {
    const { href } = pathToFileURL(path.resolve(file));
    await hashOfModule(href);
    const protocols = await protocolsIn(href, "the worker");
    if (protocols.length === 0)
      throw new InputError("this module exports no result of defineProtocol", { file });
    for (const { name, url } of protocols)
      listings.push({ name, url, hash: await hashOfModule(url) });
  }
  return listings;
}

async function importListed(listing: Listing): Promise<Protocol> {
  const { name, url, hash, protocol } = listing;
  if (protocol) return protocol;
  const file = fileURLToPath(url);
  if ((await hashOfModule(url)) !== hash)
    throw new InputError(
      `${file} on ${hostname()}, or a file that it imports, has changed since the protocol "${name}" was listed; start again`,
    );
  const found = await protocolsIn(url, "a host").catch((error: InputError) => {
    // A place does not cross between threads.
    throw new InputError(error.message);
  });
  const own = found.find((each) => each.name === name);
  if (own) return own;
  throw new InputError(`${file} does not export the protocol "${name}", so no host can import it`);
}

/** The protocols that one host may run. */
export class ProtocolLibrary {
  private readonly listings: Listing[] = [
    { ...BUILT_IN_ID, url: BUILT_IN.url, protocol: BUILT_IN },
  ];
  private readonly loaded = new Map<Listing, Promise<Protocol>>();

  add(listing: Listing): void {
    this.listings.push(listing);
  }

  load(wanted: ProtocolId): Promise<Protocol> {
    const namesakes = this.listings.filter(({ name }) => name === wanted.name);
    const listing = namesakes.find(({ hash }) => hash === wanted.hash);
    if (listing) return remember(this.loaded, listing, () => importListed(listing));
    const worker = `the worker on ${JSON.stringify(hostname())}`;
    throw new InputError(
      namesakes.length > 0
        ? `the run needs the protocol ${describeProtocol(wanted)}, and ${worker} has ${describeProtocol(namesakes[0])}; give it the same files, and start it again`
        : `${worker} does not list the protocol "${wanted.name}"; start it with --protocol FILE`,
    );
  }
}
