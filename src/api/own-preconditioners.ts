import type { OwnPreconditioner } from "../commands/side-forms.js";
import type { OwnName } from "../fem/solving/preconditioners/index.js";
import type { InnerSolver, PreconditionerChoice } from "../fem/solving/solver-options.js";
import { readyUse, type Use } from "../program/protocols.js";
import type { MeshSession } from "../program/session.js";
import { isProtocolChoice, type ProtocolChoice, useOf } from "./protocol-inputs.js";

type Keys = "preconditioner" | "fields";
type Nested = Pick<InnerSolver<ProtocolChoice>, Keys>;
type Named<Solver> = Omit<Solver, Keys> & Pick<InnerSolver, Keys>;

/** @internal Puts a name in the place of each protocol among a solver's preconditioners, and lists them. */
export async function nameProtocols<Options extends Nested>(
  session: MeshSession,
  options: Options,
): Promise<Named<Options> & { own?: OwnPreconditioner[] }> {
  const uses = new Map<OwnName, Use>();
  const nameOf = (choice: PreconditionerChoice<ProtocolChoice>): PreconditionerChoice => {
    if (typeof choice === "string") return choice;
    if (!isProtocolChoice(choice)) return within(choice);
    const use = useOf(session, choice, "preconditioner");
    const earlier = [...uses.values()].filter(({ protocol }) => protocol === use.protocol).length;
    const name = `${use.protocol.name}.preconditioner${earlier > 0 ? earlier + 1 : ""}` as const;
    uses.set(name, use);
    return name;
  };
  const within = <Solver extends Nested>({
    preconditioner,
    fields,
    ...rest
  }: Solver): Named<Solver> => ({
    ...rest,
    preconditioner: preconditioner && nameOf(preconditioner),
    fields: fields?.map(nameOf),
  });
  const named = within(options);
  const own: OwnPreconditioner[] = [];
  for (const [name, use] of uses) own.push({ name, use: await readyUse(session, use) });
  return { ...named, own: own.length > 0 ? own : undefined };
}
