import { sumOf } from "../base/arrays.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import type { MeshSession } from "../program/session.js";
import { updateVector } from "../program/vector-algebra.js";
import { fieldsIn } from "./dof-values.js";
import { Handle } from "./handle.js";
import { publicCall, publicMethods } from "./public-call.js";
import type { FemFunction } from "./space.js";
import { isVectorOperand, symbolsOf, withVectorAlgebra } from "./vector-algebra.js";

/** One entry for each dof of a space, or of several. Its ghosts are always current. */
export class Vector extends withVectorAlgebra(Handle) {
  /** @internal */
  constructor(
    /** @internal */
    readonly session: MeshSession,
    private readonly parts: readonly FunctionSymbol[],
    /** Whether it only shares the entries of another vector, or of Functions. */
    private readonly isView = true,
  ) {
    super();
  }

  /** The number of entries on all partitions. */
  get length(): number {
    return sumOf(this.parts.map(({ space }) => this.session.dofmaps.count(space.fields)));
  }

  /** @internal */
  static async create(session: MeshSession, spaces: readonly SpaceSymbol[]): Promise<Vector> {
    const symbols = spaces.map((space) => session.createVector(space));
    await session.provideFields(fieldsIn(symbols));
    return new Vector(session, symbols, false);
  }

  /** @internal */
  get symbols(): readonly FunctionSymbol[] {
    this.requireAlive();
    return this.parts;
  }

  /** @internal */
  get spaces(): SpaceSymbol[] {
    return this.symbols.map(({ space }) => space);
  }

  /** The part of each space. They share this vector's entries. */
  get blocks(): Vector[] {
    return this.symbols.map((symbol) => new Vector(this.session, [symbol]));
  }

  /** A new vector with the same entries. */
  copy(): Promise<Vector> {
    const { session } = this;
    return session.inTurn(async () => {
      const copy = await Vector.create(
        session,
        this.spaces.map((space) => space.collapse()),
      );
      await updateVector(session, "copy", copy.symbols, [this.symbols]);
      return copy;
    });
  }

  /** @internal */
  protected get noun(): string {
    return "the vector";
  }

  /** @internal */
  protected async release(session: MeshSession): Promise<void> {
    if (!this.isView) await session.freeFields(fieldsIn(this.parts), this.noun);
  }

  static {
    publicMethods(this);
  }
}

/** Whatever has dofs can stand for a vector, and a list of them for its blocks. */
export type VectorLike = Vector | FemFunction | readonly (Vector | FemFunction)[];

/** @internal */
export const isVectorLike = (given: unknown): given is VectorLike => isVectorOperand(given);

function viewOf(given: VectorLike, what: string, wanted?: readonly SpaceSymbol[]): Vector {
  const symbols = symbolsOf(given, what, wanted);
  return given instanceof Vector ? given : new Vector([given].flat()[0].session, symbols);
}

/** Vectors and Functions as the blocks of one vector, which shares their entries. */
export const nestVectors = publicCall(function nestVectors(blocks: VectorLike): Vector {
  return viewOf(blocks, "the nested vector");
});

/** @internal Throws unless the vector has whole fields, on the spaces `wanted`. `what` names it in errors. */
export function vectorOf(given: VectorLike, what: string, wanted?: readonly SpaceSymbol[]): Vector {
  const vector = viewOf(given, what, wanted);
  for (const symbol of vector.symbols) symbol.requireWholeFields("a vector of dofs");
  return vector;
}
