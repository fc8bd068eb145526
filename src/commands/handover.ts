import { assert } from "../base/errors.js";
import { type Dofs, transferFields } from "../fem/dofs/transfer.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import { TRANSFER_MESSAGES } from "../mesh/adapt/messages.js";
import type { Peers } from "../messages/peers.js";
import { encode } from "../messages/transport/codec.js";
import { carrierOf } from "../protocol/carry.js";
import { holdsLists, settleState } from "../protocol/plain.js";
import { command } from "./command.js";
import { ofFields, type OnMesh, onMesh, type SpaceData } from "./inputs.js";
import { MeshInvocation } from "./invocation.js";
import { packField, storeField } from "./packing.js";
import { namesOf, type ProtocolUse } from "./protocol-use.js";
import { type Resource, resourceKey, resources } from "./resources.js";
import type { Snapshot } from "./saved.js";
import type { PartitionState } from "./state.js";

/** `mesh` is the new generation. Fields and states keep their numbers. */
export interface Handover extends OnMesh {
  readonly old: number;
  readonly dofmaps: readonly { readonly from: number; readonly to: number }[];
  readonly fields: readonly number[];
  readonly states: readonly number[];
  /** The `adapt` of those protocols that have one. The other states stay as they are. */
  readonly uses: readonly ProtocolUse[];
}

export interface HandedOver {
  readonly snapshots: readonly Snapshot[];
  /** The states without an `adapt` that hold lists here, which may be by cell. */
  readonly doubtful: readonly number[];
}

const contentsOf = ({ fields, states }: Handover): Resource[] => [
  ...ofFields(fields),
  ...resources("state", ...states),
];

function heldDofs(state: PartitionState, id: number): Dofs & SpaceData & { id: number } {
  const packed = state.packed.get(resourceKey({ kind: "field", id }));
  if (packed?.kind === "field") return { id, ...packed.space, values: packed.values };
  const { dofmap, components, values } = state.functions.at(id);
  return { id, dofmap: dofmap.id, components, values };
}

/** Collective. */
async function handOverFields(state: PartitionState, peers: Peers, input: Handover): Promise<void> {
  const transfer = state.transfers.at(input.mesh);
  const held = input.fields.map((id) => heldDofs(state, id));
  assert(
    held.every(({ dofmap }) => input.dofmaps.some(({ from }) => from === dofmap)),
    "each field has a dof map on the next generation",
  );
  for (const { from, to } of input.dofmaps) {
    const fields = held.filter(({ dofmap }) => dofmap === from);
    const maps = [state.dofmap(from), state.dofmap(to)];
    const results = await transferFields(peers, transfer, maps, fields);
    fields.forEach(({ id, components }, i) =>
      storeField(state, id, input.mesh, { dofmap: to, components }).values.set(results[i]),
    );
  }
}

/** Collective. Returns the state that a protocol's `adapt` leaves. */
async function adaptState(
  state: PartitionState,
  live: Peers,
  use: ProtocolUse,
  old: number,
): Promise<object> {
  const invocation = await MeshInvocation.of(state, use, "adapt");
  const [transfer, { map }] = [state.transfers.at(use.mesh), state.meshes.at(old).part.cells];
  let data = {};
  await state.arena.temporarily((arena) =>
    invocation.rehearsed(live, async (peers) => {
      const stage = invocation.stage();
      await stage.perform(peers, live, async () => {
        data = await invocation.freshState(stage, live);
        const carry = carrierOf(stage.channel, transfer, map);
        const context = Object.freeze({ ...invocation.context(stage, live, arena, data), carry });
        await invocation.member.run(context as never, undefined);
        settleState(data);
      });
      return { "another state": data };
    }),
  );
  return data;
}

export const HANDOVER_COMMANDS = {
  /** Takes the Functions and the protocols' states of a mesh to its next generation. */
  handOver: command({
    phase: "mesh",
    messages: [...TRANSFER_MESSAGES, ...VECTOR_MESSAGES],
    protocols: ({ uses }: Handover) => namesOf(uses),
    effects: (input: Handover) => ({
      reads: [
        ...onMesh(input),
        ...resources("mesh", input.old),
        ...resources("transfer", input.mesh),
        ...resources("dofmap", ...input.dofmaps.flatMap(({ from, to }) => [from, to])),
        ...contentsOf(input),
      ],
      creates: contentsOf(input),
      frees: resources("transfer", input.mesh),
      mesh: input.mesh,
    }),
    takesPacked: true,
    run: async (state, peers, input): Promise<HandedOver> => {
      const { mesh } = input;
      await handOverFields(state, peers, input);
      const snapshots: Snapshot[] = input.fields.map((id) => ({
        id,
        saved: packField(state.functions.at(id)),
      }));
      const doubtful: number[] = [];
      for (const id of input.states) {
        const use = input.uses.find((each) => each.state === id);
        const data = use
          ? await adaptState(state, peers, use, input.old)
          : state.states.at(id).data;
        if (!use && holdsLists(data)) doubtful.push(id);
        state.states.set(id, { mesh, data });
        snapshots.push({ id, saved: { kind: "state", mesh, values: encode(data) } });
      }
      return { snapshots, doubtful };
    },
    snapshots: ({ snapshots }: HandedOver) => snapshots,
  }),
};
