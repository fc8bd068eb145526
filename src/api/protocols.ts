import { range } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { awaitHint } from "../base/validate.js";
import { Instance, runCommand } from "../program/protocols.js";
import type { MeshSession } from "../program/session.js";
import { isProtocol, type Member, type Protocol } from "../protocol/definition.js";
import { copyOfPlain, withOwnBuffers } from "../protocol/plain.js";
import type { LocalExpression, LocalFunction, LocalMatrix } from "../protocol/views.js";
import type { Matrix } from "./matrix.js";
import { argumentsOf, InstalledProtocol, type SplitInput, splitInput } from "./protocol-inputs.js";
import { publicCall } from "./public-call.js";
import type { FemFunction } from "./space.js";
import type { Expression } from "./ufl.js";
import type { Vector } from "./vector.js";

/** What a program passes for what a command sees as `Local`. */
export type HandleFor<Local> = Local extends LocalFunction
  ? FemFunction | Vector
  : Local extends LocalMatrix
    ? Matrix
    : Local extends LocalExpression
      ? Expression
      : Local extends readonly (LocalFunction | LocalMatrix)[]
        ? { readonly [K in keyof Local]: HandleFor<Local[K]> }
        : Local;

export type InputFor<Input> =
  Input extends ArrayLike<unknown> ? Input : { readonly [K in keyof Input]: HandleFor<Input[K]> };

/** A command as a program calls it: with one input for all partitions, or a function that gives each its own. */
export type CommandCall<Command> = (Command extends { run: infer Run } ? Run : Command) extends (
  context: never,
  ...rest: infer Rest
) => infer Answer
  ? (
      ...input: {
        [K in keyof Rest]: InputFor<Rest[K]> | ((partition: number) => InputFor<Rest[K]>);
      }
    ) => Promise<Awaited<Answer>[]>
  : never;

/** A protocol on a mesh. Each command resolves with the answer of each partition. */
export type Installed<Commands> = InstalledProtocol & {
  readonly [Name in keyof Commands]: CommandCall<Commands[Name]>;
};

function areSame(a: unknown, b: unknown): boolean {
  if (!Array.isArray(a) || !Array.isArray(b)) return a === b;
  return a.length === b.length && a.every((part, i) => areSame(part, b[i]));
}

function inputsByPartition(
  title: string,
  member: Member,
  partitions: number,
  inputOf: (partition: number) => unknown,
): SplitInput[] {
  const all = range(partitions).map((rank) => {
    const { data, handles } = splitInput(title, member, inputOf(rank));
    return { data: copyOfPlain(data), handles };
  });
  for (const key of [...member.reads, ...member.writes, ...member.evaluates])
    if (!all.every(({ handles }) => areSame(handles.get(key), all[0].handles.get(key))))
      throw new InputError(`"${key}" of ${title} must be the same for all partitions`);
  return all;
}

async function call(instance: Instance, name: string, input: unknown): Promise<unknown[]> {
  const { session, protocol } = instance;
  const [title, member] = [`${protocol.name}.${name}`, protocol.members.get(name) as Member];
  const each =
    typeof input === "function"
      ? inputsByPartition(title, member, session.driver.partitions, input as () => unknown)
      : undefined;
  const { data, handles } = each?.[0] ?? splitInput(title, member, input);
  const answers = await session.inTurn(() => {
    const given = argumentsOf(session, title, member, handles);
    const use = { protocol, instance, member: name, data, arguments: given };
    return runCommand(session, use, each && ((rank) => each[rank].data));
  });
  return answers.map(withOwnBuffers);
}

/** @internal For a call whose turn it is. */
export async function install(
  session: MeshSession,
  protocol: Protocol,
): Promise<InstalledProtocol> {
  if (!isProtocol(protocol)) {
    const hint = isProtocol((protocol as { default?: unknown })?.default)
      ? '; this is its module, whose "default" it is'
      : awaitHint(protocol);
    throw new InputError(`install takes a result of defineProtocol${hint}`);
  }
  const instance = await Instance.install(session, protocol);
  const commands = [...protocol.members.keys()].map((name) => [
    name,
    publicCall((input?: unknown) => call(instance, name, input)),
  ]);
  return Object.assign(new InstalledProtocol(instance), Object.fromEntries(commands) as object);
}
