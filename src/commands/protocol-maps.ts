import { sha256 } from "../base/hash.js";
import { hashInteger } from "../base/random.js";
import { condense, conform } from "../fem/dofs/constraints.js";
import { dofCount, type Space } from "../fem/dofs/field.js";
import type { PreconditionerType } from "../fem/solving/preconditioners/preconditioner.js";
import { ownedDofs } from "../linalg/block-matrix.js";
import { scatterForward, scatterReverse } from "../linalg/halo.js";
import type { Arena } from "../linalg/heap.js";
import { largestMagnitude } from "../linalg/norms.js";
import type { LinearOperator } from "../linalg/operator.js";
import type { Peers } from "../messages/peers.js";
import { encode } from "../messages/transport/codec.js";
import type { Apply, LocalOperator } from "../protocol/context.js";
import { localSpace } from "../protocol/entries.js";
import { localMatrix } from "../protocol/local-matrix.js";
import { numbersOf } from "../protocol/numbers.js";
import { rehearse } from "../protocol/rehearsal.js";
import { MeshInvocation, type Stage } from "./invocation.js";
import { ofUses, type OperatorData, type ProtocolUse } from "./protocol-use.js";
import type { PartitionState } from "./state.js";

// A protocol as a linear map: an operator or a preconditioner. It is set up once and applied many times, perhaps
// in later commands. What it keeps from one to the other is a cache, which a recovery builds again.

interface SetUp {
  readonly stage: Stage;
  readonly apply: Apply;
  readonly diagonal?: Float64Array;
}

/** A protocol's map between vectors of `length` entries. */
class ProtocolMap {
  /** The user's code gets copies, so it can spoil nothing of the solver's. */
  readonly x: Float64Array;
  private readonly y: Float64Array;

  private constructor(
    private readonly invocation: MeshInvocation,
    /** With `check` there are two, which must do the same. */
    private readonly setUps: readonly SetUp[],
    length: number,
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
    return new ProtocolMap(invocation, setUps, length);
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

/** Collective. Without a diagonal, one number stands for the size of all rows. */
async function uniformDiagonal(
  peers: Peers,
  arena: Arena,
  { rows, apply }: Pick<LinearOperator, "rows" | "apply">,
): Promise<number> {
  return arena.temporarily(async (scratch) => {
    const [signs, product] = [scratch.doubles(rows), scratch.doubles(rows)];
    for (let i = 0; i < rows; i++)
      signs[i] = 1 - 2 * (hashInteger(hashInteger(peers.rank) + i) & 1);
    await apply(peers, signs, product);
    return (await largestMagnitude(peers, scratch, product)) / 2 || 1;
  });
}

/** Collective. The product alone. Hanging nodes get rows of the identity, as in an assembled matrix. */
export async function productOf(
  state: PartitionState,
  live: Peers,
  arena: Arena,
  { use, space: data }: OperatorData,
): Promise<Pick<LinearOperator<Space>, "axes" | "rows" | "apply"> & { diagonal?: Float64Array }> {
  const [space] = state.spaces([data]);
  const { dofmap, components } = space;
  const { halo, constraints } = dofmap;
  const rows = ownedDofs(space);
  const map = await ProtocolMap.create(
    live,
    await MeshInvocation.of(state, use, "operator"),
    { arena, length: dofCount(space), owned: rows },
    (stage) => ({ space: localSpace(stage, space, "space") }),
  );
  const dependents = [...(constraints?.dependents ?? [])]
    .filter((node) => node < halo.map.owned)
    .flatMap((node) => Array.from({ length: components }, (_, c) => node * components + c));
  const { diagonal } = map;
  if (diagonal) for (const dof of dependents) diagonal[dof] = 1;
  return {
    axes: [space],
    rows,
    diagonal,
    async apply(peers, x, y) {
      map.x.set(x.subarray(0, rows));
      await scatterForward(peers, halo, map.x, components);
      conform({ ...space, values: map.x });
      const values = await map.apply(peers);
      if (constraints) {
        condense({ ...space, values: values.fill(0, rows) });
        await scatterReverse(peers, halo, "add", values, components);
        for (const dof of dependents) values[dof] = x[dof];
      }
      y.set(values.subarray(0, rows));
    },
  };
}

/** Collective. The same as solvers take it. Its diagonal lies in `arena`. */
export async function operatorOfProtocol(
  state: PartitionState,
  peers: Peers,
  arena: Arena,
  data: OperatorData,
): Promise<LinearOperator<Space>> {
  const product = await productOf(state, peers, arena, data);
  const diagonal = arena.doubles(product.rows);
  if (product.diagonal) diagonal.set(product.diagonal);
  else diagonal.fill(await uniformDiagonal(peers, arena, product));
  return { ...product, room: product.rows, diagonal };
}
