import * as z from "zod";
import { InputError } from "../base/errors.js";
import { awaitHint, keys, validate } from "../base/validate.js";
import type { OperatorData } from "../commands/protocol-use.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { conditionData, type PlacedCondition } from "../program/conditions.js";
import { readyUse } from "../program/protocols.js";
import type { MeshSession } from "../program/session.js";
import { type DirichletBC, placeOn } from "./dirichlet.js";
import { fieldsIn } from "./dof-values.js";
import { writeVector } from "./matrix.js";
import { isProtocolChoice, type ProtocolChoice, useOf } from "./protocol-inputs.js";
import { publicCall, publicMethods } from "./public-call.js";
import { Space } from "./space.js";
import { type Vector, type VectorLike, vectorOf } from "./vector.js";

export interface OperatorOptions {
  /** Their rows and columns become the identity's, as in `assembleMatrix`. */
  readonly dirichlet?: readonly DirichletBC[];
}

const optionsSchema = keys({ dirichlet: z.custom<readonly DirichletBC[]>().optional() });

/** A square matrix that a protocol applies. Each call takes the values of the moment. */
export class Operator {
  /** @internal */
  readonly session: MeshSession;
  /** @internal */
  readonly rows: readonly SpaceSymbol[];

  /** @internal */
  constructor(
    private readonly space: Space,
    private readonly choice: ProtocolChoice,
    private readonly conditions: readonly PlacedCondition[],
  ) {
    [this.session, this.rows] = [space.session, [space.toValue().collapse()]];
  }

  /** `y = A x`, into `y` if it is given. */
  multiply(x: VectorLike, y?: VectorLike): Promise<Vector> {
    const { session, rows: spaces } = this;
    return session.inTurn(async () => {
      const operator = await this.toData();
      const from = session.idsOf(fieldsIn(vectorOf(x, "x", spaces).symbols));
      return writeVector(session, { given: y, what: "y", spaces }, (into) =>
        session.runner.run("applyProtocol", { operator, from, into }),
      );
    });
  }

  /** @internal For a call whose turn it is. */
  async toData(): Promise<OperatorData> {
    const { session } = this;
    const use = await readyUse(session, useOf(session, this.choice, "operator"));
    const [space] = session.dofmaps.spacesOf(this.space.toValue().fields);
    return {
      mesh: session.id,
      space,
      use,
      conditions: await conditionData(session, this.conditions),
    };
  }

  static {
    publicMethods(this);
  }
}

/** The `operator` of a protocol, on the dofs of a space. */
export const protocolOperator = publicCall(function protocolOperator(
  space: Space,
  protocol: ProtocolChoice,
  options: OperatorOptions = {},
): Operator {
  if (!(space instanceof Space) || !isProtocolChoice(protocol))
    throw new InputError(
      `protocolOperator takes a space and a protocol${awaitHint([space, protocol])}`,
    );
  const symbol = space.toValue();
  symbol.requireWhole();
  if (symbol.fields.length > 1)
    throw new InputError("a protocol's operator is on one field, and this space is mixed");
  useOf(space.session, protocol, "operator");
  const { dirichlet = [] } = validate(optionsSchema, options, "the options");
  const [conditions] = placeOn([[symbol.collapse()]], dirichlet);
  if (conditions.some(({ parts }) => parts.some(({ along }) => along)))
    throw new InputError(
      'a protocol\'s operator takes no condition with "along", which needs the entries of a matrix',
    );
  return new Operator(space, protocol, conditions);
});
