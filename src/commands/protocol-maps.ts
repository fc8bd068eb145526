import { sha256 } from "../base/hash.js";
import { areFinite } from "../fem/assembly/not-finite.js";
import type { PreconditionerType } from "../fem/solving/preconditioners/preconditioner.js";
import type { Arena } from "../linalg/heap.js";
import type { Peers } from "../messages/peers.js";
import { encode } from "../messages/transport/codec.js";
import type { Apply, LocalOperator } from "../protocol/context.js";
import { localMatrix } from "../protocol/local-matrix.js";
import { numbersOf } from "../protocol/numbers.js";
import { rehearse } from "../protocol/rehearsal.js";
import { MeshInvocation, type Stage } from "./invocation.js";
import { ofUses, type ProtocolUse } from "./protocol-use.js";
import type { PartitionState } from "./state.js";

// A protocol as a linear map: an operator or a preconditioner. It is set up once and applied many times, perhaps
// in later commands. What it keeps from one to the other is a cache, which a recovery builds again.

interface SetUp {
  readonly stage: Stage;
  readonly apply: Apply;
  readonly diagonal?: Float64Array;
}

/** Entries beyond this may overflow in a correct map, and then the solver has diverged. */
const LARGEST_ENTRY = 1e150;

function blameNotFinite(x: Float64Array, y: Float64Array): void {
  if (!x.every((value) => Math.abs(value) < LARGEST_ENTRY)) return;
  const dof = y.findIndex((value) => !Number.isFinite(value));
  throw new RangeError(`it has made ${y[dof]} at the local dof ${dof} out of finite numbers`);
}

/** A protocol's map between vectors of `length` entries. */
export class ProtocolMap {
  /** The user's code gets copies, so it can spoil nothing of the solver's. */
  readonly x: Float64Array;
  private readonly y: Float64Array;

  private constructor(
    private readonly invocation: MeshInvocation,
    /** With `check` there are two, which must do the same. */
    private readonly setUps: readonly SetUp[],
    length: number,
    private readonly owned: number,
  ) {
    [this.x, this.y] = [new Float64Array(length), new Float64Array(length)];
  }

  /** Collective. `more` gives what the role sees beside a command's context. */
  static async create(
    live: Peers,
    invocation: MeshInvocation,
    { arena, length, owned }: { arena: Arena; length: number; owned: number },
    more: (stage: Stage) => object,
  ): Promise<ProtocolMap> {
    const setUps: SetUp[] = [];
    await invocation.rehearsed(live, async (peers) => {
      const stage = invocation.stage();
      const setUp = await stage.perform(peers, live, async (): Promise<SetUp> => {
        const context = invocation.context(
          stage,
          live,
          arena,
          await invocation.freshState(stage, live),
        );
        const all = Object.freeze({ ...context, ...more(stage) });
        const made = await invocation.member.run(all as never, invocation.input(stage));
        const { apply, diagonal: given } = (
          typeof made === "function" ? { apply: made } : (made ?? {})
        ) as Partial<LocalOperator>;
        if (typeof apply !== "function")
          throw new TypeError("it must return a function of x and y");
        const diagonal = given && numbersOf(given, "the diagonal").subarray(0, owned);
        if (diagonal && (diagonal.length < owned || !diagonal.every(Number.isFinite)))
          throw new RangeError(
            `the diagonal needs a finite number for each of the ${owned} owned dofs`,
          );
        return { stage, apply: apply.bind(made), diagonal };
      });
      setUps.push(setUp);
      return { "another diagonal": setUp.diagonal };
    });
    return new ProtocolMap(invocation, setUps, length, owned);
  }

  get diagonal(): Float64Array | undefined {
    return this.setUps[0].diagonal;
  }

  /** Collective. The image of `x`, which is valid until the next call. */
  async apply(live: Peers): Promise<Float64Array> {
    const { x, y, setUps } = this;
    const run = async ({ stage, apply }: SetUp, peers: Peers, input: Float64Array): Promise<void> =>
      stage.perform(peers, live, async () => {
        const result: unknown = await apply(input, y.fill(0));
        if (ArrayBuffer.isView(result) && result !== y)
          throw new TypeError("it has returned an array; it must write into its second argument");
        if (!areFinite(y.subarray(0, this.owned))) blameNotFinite(input, y);
      });
    if (setUps.length === 1) await run(setUps[0], live, x);
    else {
      // The first again, since it may count its calls.
      const performances = [...setUps, setUps[0]].map((setUp) => async (peers: Peers) => {
        await run(setUp, peers, x.slice());
        return { "another result": y };
      });
      await rehearse(live, this.invocation.title, performances);
    }
    return y;
  }
}

/** Stands for the present values of all that the uses read, but for states and matrices. */
export function fingerprintOf(state: PartitionState, uses: readonly ProtocolUse[] = []): string {
  if (uses.length === 0) return "";
  const fields = ofUses(uses).filter(({ kind }) => kind === "field");
  return sha256([
    encode({ uses, versions: fields.map(({ id }) => state.functions.at(id).version) }),
  ]);
}

export async function preconditionerOf(
  state: PartitionState,
  use: ProtocolUse,
): Promise<PreconditionerType> {
  const invocation = await MeshInvocation.of(state, use, "preconditioner");
  return {
    isSymmetric: invocation.member.isSymmetric,
    async create(live, { arena, operator }) {
      const { axes, rows, room, entries } = operator;
      const held = { rows: axes, columns: axes, room, stored: entries?.matrix };
      const matrix = { ...held, apply: operator.apply.bind(operator) };
      const map = await ProtocolMap.create(
        live,
        invocation,
        { arena, length: rows, owned: rows },
        (stage) => ({
          matrix: localMatrix(stage, arena, matrix, "matrix"),
        }),
      );
      return async (peers, residual, correction) => {
        map.x.set(residual.subarray(0, rows));
        correction.set(await map.apply(peers));
      };
    },
  };
}
