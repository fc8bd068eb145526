import { InputError } from "../base/errors.js";
import { unknownName } from "../base/suggest.js";
import { isOwnName } from "../messages/protocol.js";
import type {
  AdaptContext,
  Apply,
  Context,
  GhostLayer,
  Incoming,
  LocalOperator,
  OperatorContext,
  PartitionerContext,
  PreconditionerContext,
  Schemas,
  Start,
} from "./context.js";

// Every host imports this with the user's module, so it checks by hand and loads no schema library.

/** Which keys of its input stand for something that the partitions hold. */
export interface Declarations {
  /** Functions, vectors and matrices. */
  readonly reads?: readonly string[];
  /** Expressions of the form language. */
  readonly evaluates?: readonly string[];
}

export type Run<C, Result> = (context: C, input: never) => Result | Promise<Result>;

/** A function, or one beside its declarations. */
export type Declared<R, More = unknown> = R | (Declarations & More & { readonly run: R });

export type Commands<M extends Schemas = Schemas, State = object> = Readonly<
  Record<
    string,
    Declared<
      Run<Context<M, State>, unknown>,
      {
        /** Functions and vectors that it changes. Their ghosts are refreshed when it ends. */
        readonly writes?: readonly string[];
      }
    >
  >
>;

export interface Definition<M extends Schemas, State, C> {
  /** A letter, and then up to 63 letters, digits and underscores. So are the names of its parts. */
  readonly name: string;
  /** Of the module that exports the protocol, which each host imports: `import.meta.url`. */
  readonly url: string;
  readonly messages?: M;
  /** Makes one partition's first state, of plain data and typed arrays. */
  readonly state?: (start: Start) => State;
  readonly commands?: C & Commands<M, State>;
  /** Brings its state over when the mesh is adapted. It is shown the new mesh, which may have no ghosts yet. */
  readonly adapt?: (context: AdaptContext<M, State>) => void | Promise<void>;
  /** Lets it serve as a ghost definition. Its mesh has no ghosts yet, so it evaluates Functions and reads no dofs. */
  readonly ghosts?: Declared<Run<Context<M, State>, GhostLayer>, { readonly reads?: never }>;
  /** Lets it serve as a partitioner. It returns the partition of each cell that it is shown. */
  readonly partitioner?: Run<PartitionerContext<M>, ArrayLike<number>>;
  /** Lets it serve as an operator. */
  readonly operator?: Declared<
    Run<OperatorContext<M, State>, LocalOperator | Apply>,
    {
      /**
       * Whether it adds up what the cells contribute, as a form does, so that hanging nodes are to be
       * eliminated around it. If not, it acts on the free dofs, as a matrix does. Hanging nodes need it.
       */
      readonly sumsCells?: boolean;
    }
  >;
  /** Lets it serve as a preconditioner. What it returns takes a residual to a correction, on the owned dofs. */
  readonly preconditioner?: Declared<
    Run<PreconditionerContext<M, State>, Apply>,
    {
      /** Whether it is symmetric and positive for a symmetric matrix, so that CG is the default. */
      readonly isSymmetric?: boolean;
    }
  >;
}

export const ROLES = ["adapt", "ghosts", "partitioner", "operator", "preconditioner"] as const;

export type Role = (typeof ROLES)[number];

/** @internal A command or a role, with all its declarations. */
export interface Member extends Required<Declarations> {
  readonly writes: readonly string[];
  readonly isSymmetric: boolean;
  readonly sumsCells?: boolean;
  readonly run: (context: never, input: unknown) => unknown;
}

/** The full name of a message, which carries the type of its fields to a test's rule. */
export type TypedName<Message> = `${string}.${string}` & { readonly carries: Message };

/** A host's bundle and a user's module each have their own copy of this file. */
const BRAND = Symbol.for("halofem.protocol");

/** The program's handle has these members itself, and `await` would call the last. */
const RESERVED = ["free", "then"];
const KEYS = ["name", "url", "messages", "state", "commands", ...ROLES];
const LISTS = ["reads", "writes", "evaluates"] as const;
const MEMBER_KEYS = {
  command: ["run", ...LISTS],
  adapt: ["run"],
  ghosts: ["run", "evaluates"],
  partitioner: ["run"],
  operator: ["run", "reads", "evaluates", "sumsCells"],
  preconditioner: ["run", "reads", "evaluates", "isSymmetric"],
};

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function requireKeys(given: object, known: readonly string[], where: string): void {
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new InputError(`${where}: ${unknownName("key", unknown, known)}`);
}

function requireName(name: unknown, what: string): void {
  if (isOwnName(name)) return;
  throw new InputError(
    `${what} must be a letter and then up to 63 letters, digits and underscores, not ${JSON.stringify(name)}`,
  );
}

function entriesOf(given: unknown, protocol: string, key: string): [string, unknown][] {
  if (given === undefined) return [];
  if (!isObject(given)) throw new InputError(`the "${key}" of ${protocol} must be a map by name`);
  for (const name of Object.keys(given))
    requireName(name, `each name in the "${key}" of ${protocol}`);
  return Object.entries(given);
}

function memberOf(given: unknown, kind: keyof typeof MEMBER_KEYS, title: string): Member {
  const all = typeof given === "function" ? { run: given } : given;
  if (!isObject(all) || typeof all.run !== "function")
    throw new InputError(`${title} must be a function, or have one under "run"`);
  requireKeys(all, MEMBER_KEYS[kind], title);
  const [reads, writes, evaluates] = LISTS.map((key) => {
    const list = all[key] ?? [];
    if (Array.isArray(list) && list.every((entry) => typeof entry === "string")) return list;
    throw new InputError(`the "${key}" of ${title} must be a list of keys of its input`);
  });
  const twice = evaluates.find((key) => reads.includes(key) || writes.includes(key));
  if (twice !== undefined)
    throw new InputError(`${title} both evaluates "${twice}" and takes its dofs; use two keys`);
  const [isSymmetric = false, sumsCells] = ["isSymmetric", "sumsCells"].map((key) => {
    const flag = all[key];
    if (flag === undefined || typeof flag === "boolean") return flag;
    throw new InputError(`the "${key}" of ${title} must be true or false`);
  });
  return { reads, writes, evaluates, run: all.run as Member["run"], isSymmetric, sumsCells };
}

/** A distributed algorithm: its messages, its state on each partition, and its commands. */
export class Protocol<M extends Schemas = Schemas, C = unknown> {
  readonly name: string;
  readonly url: string;
  /** The name of each message in traces, faults and test rules, such as `ring.Token`. */
  readonly types: {
    readonly [T in keyof M]: TypedName<Omit<Incoming<M, T>, "type">>;
  };
  /** Only its type is there. */
  declare readonly commands?: C;
  /** @internal */
  readonly schemas = new Map<string, Schemas[string]>();
  /** @internal */
  readonly initialState?: (start: Start) => unknown;
  /** @internal */
  readonly members = new Map<string, Member>();
  /** @internal */
  readonly roles = new Map<Role, Member>();

  /** @internal */
  constructor(definition: unknown) {
    if (!isObject(definition)) throw new InputError("defineProtocol takes { name, url, ... }");
    const { name, url, state } = definition;
    requireName(name, "the name of a protocol");
    this.name = name as string;
    const title = `the protocol "${this.name}"`;
    requireKeys(definition, KEYS, title);
    if (typeof url !== "string" || !url.startsWith("file:"))
      throw new InputError(`${title} needs "url: import.meta.url", so that hosts can import it`);
    this.url = url;
    if (state !== undefined && typeof state !== "function")
      throw new InputError(`the "state" of ${title} must be a function, such as () => ({ n: 0 })`);
    this.initialState = state as Protocol["initialState"];

    for (const [type, schema] of entriesOf(definition.messages, title, "messages")) {
      if (typeof (schema as Partial<Schemas[string]>)?.["~standard"]?.validate !== "function")
        throw new InputError(`${this.name}.${type} needs a Standard Schema, such as z.object({})`);
      this.schemas.set(type, schema as Schemas[string]);
    }
    const names = [...this.schemas.keys()].map((type) => [type, `${this.name}.${type}`]);
    this.types = Object.fromEntries(names) as this["types"];
    for (const [command, given] of entriesOf(definition.commands, title, "commands")) {
      if (RESERVED.includes(command))
        throw new InputError(`${title} cannot have a command "${command}"; choose another name`);
      this.members.set(command, memberOf(given, "command", `${this.name}.${command}`));
    }
    for (const role of ROLES.filter((each) => definition[each] !== undefined))
      this.roles.set(role, memberOf(definition[role], role, `${this.name}.${role}`));
    if (this.roles.has("adapt") && !state)
      throw new InputError(`${title} has "adapt", which is for a "state", and it has none`);
    Object.defineProperty(this, BRAND, { value: true });
  }
}

/** @internal */
export const isProtocol = (value: unknown): value is Protocol => isObject(value) && BRAND in value;

/** Checks a definition. The module that `url` names must export the result. */
export function defineProtocol<
  M extends Schemas = Record<never, never>,
  State extends object = Record<never, never>,
  C = unknown,
>(definition: Definition<M, State, C>): Protocol<M, C> {
  return new Protocol(definition);
}
