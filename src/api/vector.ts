import { sumOf } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { awaitHint } from "../base/validate.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { fieldsOf } from "../program/blocks.js";
import type { MeshSession } from "../program/session.js";
import { fieldsIn, readValues, writeValues } from "./dof-values.js";
import { Handle } from "./handle.js";
import { publicMethods } from "./public-call.js";
import { FemFunction } from "./space.js";

/** One entry for each dof of a space, or of several. Its ghosts are always current. */
export class Vector extends Handle {
  /** The number of entries on all partitions. */
  readonly length: number;

  /** @internal */
  constructor(
    /** @internal */
    readonly session: MeshSession,
    private readonly parts: readonly FunctionSymbol[],
    /** Whether it only shares the entries of another vector, or of Functions. */
    private readonly isView = true,
  ) {
    super();
    this.length = sumOf(parts.map(({ space }) => session.dofmaps.count(space.fields)));
  }

  /** @internal */
  static async create(session: MeshSession, spaces: readonly SpaceSymbol[]): Promise<Vector> {
    const symbols = spaces.map((space) => session.createFunction(space));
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

  /** A copy of all entries, in their global order. */
  values(): Promise<Float64Array> {
    return readValues(this.session, () => this.symbols);
  }

  setValues(values: ArrayLike<number>): Promise<void> {
    return writeValues(this.session, () => this.symbols, values);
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
export function isVectorLike(given: unknown): given is VectorLike {
  const parts = [given].flat();
  return (
    parts.length > 0 && parts.every((part) => part instanceof Vector || part instanceof FemFunction)
  );
}

/** @internal Throws unless the vector is on the spaces `wanted`. `what` names it in errors. */
export function vectorOf(given: VectorLike, what: string, wanted?: readonly SpaceSymbol[]): Vector {
  if (!isVectorLike(given))
    throw new InputError(
      `${what} must be a vector or a Function, or a list of them${awaitHint(given)}`,
    );
  const parts = [given].flat();
  const symbols = parts.flatMap((part) =>
    part instanceof Vector ? part.symbols : [part.toValue()],
  );
  const [{ session }] = parts;
  const spaces = symbols.map(({ space }) => space);
  if ([...spaces, ...(wanted ?? [])].some(({ domain }) => domain !== session))
    throw new InputError(`${what} is on another mesh`);
  const fields = fieldsIn(symbols);
  if (new Set(fields).size < fields.length) throw new InputError(`${what} lists a block twice`);
  if (wanted && JSON.stringify(fieldsOf(spaces)) !== JSON.stringify(fieldsOf(wanted))) {
    const [found, needed] = [spaces, wanted].map((all) =>
      all.map((space) => space.describe()).join(" and "),
    );
    throw new InputError(`${what} is ${found}, and ${needed} is needed`);
  }
  return given instanceof Vector ? given : new Vector(session, symbols);
}
