import * as z from "zod";
import { InputError } from "../base/errors.js";
import { unknownName } from "../base/suggest.js";
import { awaitHint } from "../base/validate.js";
import { toTensor } from "../fem/language/values.js";
import type { Argument, Instance, Use } from "../program/protocols.js";
import type { MeshSession } from "../program/session.js";
import { isProtocol, type Member, type Protocol, type Role } from "../protocol/definition.js";
import { hasFields, requirePlain } from "../protocol/plain.js";
import { Handle } from "./handle.js";
import { Matrix } from "./matrix.js";
import { type Expression, valueOf } from "./ufl.js";
import { isVectorLike, type VectorLike, vectorOf } from "./vector.js";

// From what a program passes to a protocol, to what the partitions are told.

/** What every installed protocol has, beside its commands. Freeing it frees its state. */
export class InstalledProtocol implements AsyncDisposable {
  // A command may have any other name, so nothing else is a member.
  readonly #instance: Instance;

  /** @internal */
  constructor(instance: Instance) {
    this.#instance = instance;
  }

  /** @internal */
  static instanceOf(installed: InstalledProtocol): Instance {
    return installed.#instance;
  }

  async free(): Promise<void> {
    const { driver } = this.#instance.session;
    await driver.inTurn(() => (driver.hasEnded ? undefined : this.#instance.free()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.free();
  }
}

/** A protocol in one of its roles. An installed one brings its state. */
export type ProtocolChoice =
  | Protocol
  | InstalledProtocol
  | { readonly protocol: Protocol | InstalledProtocol; readonly input?: unknown };

/** @internal Whether it is meant as one. */
export const isProtocolChoice = (given: unknown): given is ProtocolChoice =>
  isProtocol(given) ||
  given instanceof InstalledProtocol ||
  (hasFields(given) && "protocol" in given);

/** @internal */
export const protocolChoiceSchema = z.custom<ProtocolChoice>(isProtocolChoice);

/** @internal An input in two parts. */
export interface SplitInput {
  /** With an empty list in the place of each list of handles. */
  readonly data: unknown;
  readonly handles: ReadonlyMap<string, unknown>;
}

/** @internal Takes what the member declares out of an input, and checks that the rest is plain. */
export function splitInput(title: string, member: Member, input: unknown): SplitInput {
  const declared = [...member.reads, ...member.writes, ...member.evaluates];
  const handles = new Map<string, unknown>();
  const isOpen = hasFields(input) && !(input instanceof Handle);
  if (declared.length > 0 && input !== undefined && !isOpen)
    throw new InputError(`${title} takes a map such as { ${declared[0]}: ... }${awaitHint(input)}`);
  const data = isOpen && declared.length > 0 ? { ...input } : input;
  for (const [key, given] of isOpen ? Object.entries(input) : []) {
    if (declared.includes(key) && given !== undefined) {
      handles.set(key, given);
      const isList = Array.isArray(given) && !member.evaluates.includes(key);
      (data as Record<string, unknown>)[key] = isList ? [] : undefined;
    } else if ([given].flat().some((part) => part instanceof Handle))
      throw new InputError(
        `${title} does not declare "${key}"; list it under "reads", "writes" or "evaluates"`,
      );
  }
  try {
    requirePlain(data, "input");
  } catch (error) {
    throw new InputError(`${title} cannot be sent its input: ${(error as Error).message}`);
  }
  return { data, handles };
}

/** A complex Function gives two arguments, its real and its imaginary part. */
function partsOf(
  session: MeshSession,
  what: string,
  given: unknown,
  kind: "read" | "write",
): (
  Omit<Argument & { kind: "read" | "write" }, "key"> | Omit<Argument & { kind: "matrix" }, "key">
)[] {
  const isMatrix = given instanceof Matrix && kind === "read";
  if (!isMatrix && (!isVectorLike(given) || Array.isArray(given))) {
    const kinds = kind === "read" ? "a Function, a vector or a matrix" : "a Function or a vector";
    throw new InputError(`${what} must be ${kinds}${awaitHint(given)}`);
  }
  if ((given as Handle).session !== session) throw new InputError(`${what} is on another mesh`);
  if (isMatrix) return [{ kind: "matrix", nest: () => given.toNest() }];
  const all = vectorOf(given as VectorLike, what).symbols.flatMap(({ fields }) => fields);
  if (all.slice(1).every(({ spec }) => spec.isImaginary))
    return all.map((field) => ({ kind, field }));
  throw new InputError(
    `${what} has several fields; pass the list of its parts, from split() or blocks`,
  );
}

/** @internal For a call whose turn it is. */
export function argumentsOf(
  session: MeshSession,
  title: string,
  member: Member,
  handles: SplitInput["handles"],
): Argument[] {
  return [...handles].flatMap(([key, given]): Argument | Argument[] => {
    if (member.evaluates.includes(key)) {
      const { components } = toTensor(valueOf(given as Expression, session));
      return { key, kind: "expression", bound: session.bindValues(components) };
    }
    const [what, kind] = [
      `"${key}" of ${title}`,
      member.writes.includes(key) ? "write" : "read",
    ] as const;
    if (Array.isArray(given))
      return given
        .flatMap((part) => partsOf(session, `an entry of ${what}`, part, kind))
        .map((part, index) => ({ key, index, ...part }));
    const [only, imaginary] = partsOf(session, what, given, kind);
    if (imaginary)
      throw new InputError(`${what} is complex; pass it in a list, which then has its two parts`);
    return { key, ...only };
  });
}

/** @internal A partitioner has no mesh yet. */
export function useOf(session: MeshSession | undefined, choice: ProtocolChoice, role: Role): Use {
  const isBare = isProtocol(choice) || choice instanceof InstalledProtocol;
  const {
    protocol: given,
    input,
    ...rest
  } = isBare ? { protocol: choice, input: undefined } : choice;
  for (const key of Object.keys(rest))
    throw new InputError(unknownName("key", key, ["protocol", "input"]));
  const instance =
    given instanceof InstalledProtocol ? InstalledProtocol.instanceOf(given) : undefined;
  const protocol = instance?.protocol ?? given;
  if (!isProtocol(protocol))
    throw new InputError(
      `"protocol" must come from defineProtocol or mesh.install${awaitHint(given)}`,
    );
  const { name, roles } = protocol;
  const member = roles.get(role);
  if (!member) throw new InputError(`the protocol "${name}" does not define "${role}"`);
  if (instance && instance.session !== session)
    throw new InputError(`"${name}" is installed on another mesh; pass the protocol itself`);
  const title = `${name}.${role}`;
  const { data, handles } = splitInput(title, member, input);
  return {
    protocol,
    instance,
    member: role,
    data,
    arguments: session && argumentsOf(session, title, member, handles),
  };
}
