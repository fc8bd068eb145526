import { unflatten } from "../fem/dofs/field.js";
import { scatterForward } from "../linalg/halo.js";
import { copyOfPlain, requirePlain, settleState } from "../protocol/plain.js";
import { command } from "./command.js";
import { ofFields, reading } from "./inputs.js";
import { MeshInvocation } from "./invocation.js";
import { productOf } from "./protocol-operator.js";
import {
  namesOf,
  ofOperator,
  ofState,
  ofUses,
  type OperatorData,
  type ProtocolUse,
} from "./protocol-use.js";
import { resources } from "./resources.js";

const label = ({ protocol, member }: ProtocolUse): string => `${protocol.name}.${member}`;

const writtenBy = ({ bindings }: ProtocolUse): number[] =>
  bindings.flatMap((binding) => (binding.kind === "write" ? binding.field : []));

export const PROTOCOL_COMMANDS = {
  /** Has every host load the protocol, and keeps its first state under `id`. */
  installProtocol: command({
    phase: "evaluate",
    messages: [],
    protocols: (use: ProtocolUse & { id?: number }) => namesOf([use]),
    label,
    effects: (use) => ({
      ...reading(use),
      creates: use.id === undefined ? [] : resources("state", use.id),
      mesh: use.mesh,
    }),
    run: async (state, live, use) => {
      const invocation = await MeshInvocation.of(state, use);
      const { id, mesh } = use;
      if (id === undefined) return;
      await invocation.rehearsed(live, async (peers) => {
        const stage = invocation.stage();
        const data = await stage.perform(peers, live, () => invocation.freshState(stage, live));
        state.states.set(id, { mesh, data });
        return { "another state": data };
      });
    },
  }),

  /** Runs one command of an installed protocol, and returns its answer. */
  callProtocol: command({
    phase: "evaluate",
    messages: [],
    protocols: (use: ProtocolUse) => namesOf([use]),
    label,
    effects: (use) => ({
      ...reading(use, ofUses([use])),
      writes: [...ofState(use), ...ofFields(writtenBy(use))],
    }),
    run: async (state, live, use) => {
      const invocation = await MeshInvocation.of(state, use);
      const [{ run }, { written, kept }] = [invocation.member, invocation];
      // A run that is to be repeated leaves what it starts from.
      const before = use.check ? [...written.keys()].map(({ values }) => values.slice()) : [];
      let answer: unknown;
      const arena = state.arena.child();
      await invocation.rehearsed(live, async (peers) => {
        [...written.keys()].forEach(({ values }, i) => before[i] && values.set(before[i]));
        const data = kept ? (use.check ? copyOfPlain(kept) : kept) : Object.freeze({});
        const stage = invocation.stage();
        const [context, input] = [
          invocation.context(stage, live, arena, data),
          invocation.input(stage),
        ];
        await stage.perform(peers, live, async () => {
          answer = await run(context as never, input);
          requirePlain(answer, "its answer");
          settleState(data);
        });
        if (use.state !== undefined) state.states.set(use.state, { mesh: use.mesh, data });
        const fields = [...written].map(([{ values }, key]) => [
          `other values in "${key}"`,
          values,
        ]);
        return {
          ...(Object.fromEntries(fields) as object),
          "another state": data,
          "another answer": answer,
        };
      });
      arena.release();
      for (const { dofmap, values, components } of written.keys())
        await scatterForward(live, dofmap.halo, values, components);
      return answer;
    },
  }),

  /** The product of a protocol's operator with a vector. */
  applyProtocol: command({
    phase: "evaluate",
    messages: [],
    protocols: (input: Record<"from" | "into", readonly number[]> & { operator: OperatorData }) =>
      namesOf([input.operator.use]),
    label: ({ operator }) => label(operator.use),
    effects: ({ operator, from, into }) => ({
      ...reading(operator, ofOperator(operator), ofFields(from)),
      writes: ofFields(into),
    }),
    run: (state, peers, { operator, from, into }) =>
      state.arena.temporarily(async (scratch) => {
        const product = await productOf(state, peers, scratch, operator);
        const y = new Float64Array(product.rows);
        await product.apply(peers, state.fields(from)[0].values, y);
        await unflatten(peers, y, state.fields(into));
      }),
  }),
};
