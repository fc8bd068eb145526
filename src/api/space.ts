import * as z from "zod";
import { range } from "../base/arrays.js";
import { validate } from "../base/validate.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import type { FieldSymbol } from "../fem/symbolic/terminals.js";
import { prepareCopy } from "../program/fields.js";
import type { MeshSession } from "../program/session.js";
import { FunctionDofs } from "./function-dofs.js";
import { publicMethods } from "./public-call.js";
import { SpaceDofs } from "./space-dofs.js";
import { type Ufl, ufl } from "./ufl.js";

// A space makes Functions, and a Function has a space, so the two share a file.

/** A mesh, an element and a dof map. It changes only with its mesh, and any number of Functions share it. */
export class Space extends SpaceDofs {
  /** A subspace, a collapsed one or a product has no claim of its own on the dof maps. */
  private isView = true;

  /** @internal Numbers the dofs, and keeps their maps until the space is freed. */
  static async create(session: MeshSession, symbol: SpaceSymbol): Promise<Space> {
    await session.dofmaps.number(symbol.fields);
    session.dofmaps.retain(symbol.fields);
    const space = new Space(session, symbol);
    space.isView = false;
    return space;
  }

  trial(): Ufl {
    return ufl`TrialFunction(${this})`;
  }

  test(): Ufl {
    return ufl`TestFunction(${this})`;
  }

  /** The trial function's part in each subspace. */
  trials(): Ufl[] {
    return this.subspaceNumbers().map((i) => ufl`TrialFunctions(${this})[${i}]`);
  }

  tests(): Ufl[] {
    return this.subspaceNumbers().map((i) => ufl`TestFunctions(${this})[${i}]`);
  }

  /** `name` is what `coefficientsOf` lists it under. */
  function(name?: string): Promise<FemFunction> {
    return this.session.inTurn(() => FemFunction.create(this, name));
  }

  /** One space of a mixed space, or one component. It keeps the dof numbers of the whole. */
  sub(index: number): Space {
    return new Space(this.session, this.toValue().sub(index));
  }

  /** A subspace as a space of its own. Its dof `i` is entry `i` of the subspace's `dofs()`. */
  collapse(): Space {
    return new Space(this.session, this.toValue().collapse());
  }

  /** @internal The number of each subspace. A space that has none throws. */
  subspaceNumbers(): number[] {
    this.symbol.sub(0);
    return range(this.subspaceCount);
  }

  /** @internal */
  protected get noun(): string {
    return "the space";
  }

  /** @internal */
  protected async release(session: MeshSession): Promise<void> {
    if (!this.isView) await session.releaseDofMaps(this.symbol.fields);
  }

  static {
    publicMethods(this);
  }
}

/** @internal */
export const spacesSchema = z
  .array(z.custom<Space>((value) => value instanceof Space, { error: "must be a space" }))
  .min(1);

const owners = new WeakMap<FieldSymbol, FemFunction>();

/** A finite element function, or a view of its part in a subspace. It starts as zero. */
export class FemFunction extends FunctionDofs {
  /** @internal */
  constructor(
    readonly space: Space,
    symbol: FunctionSymbol,
    readonly name = `f${symbol.fields[0].id}`,
  ) {
    super(space.session, symbol);
  }

  /** @internal It owns its fields, and is the Function that they are found under. */
  static async create(space: Space, name?: string): Promise<FemFunction> {
    validate(z.string().optional(), name, "a Function's name");
    const { session } = space;
    const symbol = session.createFunction(space.toValue());
    await session.provideFields(symbol.fields);
    const handle = new FemFunction(space, symbol, name);
    for (const field of symbol.fields) owners.set(field, handle);
    return handle;
  }

  /** @internal */
  static ownerOf(field: FieldSymbol): FemFunction | undefined {
    return owners.get(field);
  }

  /** The part in a subspace. It shares this Function's dofs. */
  sub(index: number): FemFunction {
    const part = this.toValue().sub(index);
    return new FemFunction(new Space(this.session, part.space), part, `${this.name}_${index}`);
  }

  split(): FemFunction[] {
    return this.space.subspaceNumbers().map((i) => this.sub(i));
  }

  /** A new Function with the same dofs. That of a part is in the collapsed space. */
  copy(name?: string): Promise<FemFunction> {
    const { session } = this;
    return session.inTurn(async () => {
      const symbol = this.toValue();
      const copy = await FemFunction.create(new Space(session, symbol.space.collapse()), name);
      await prepareCopy(session, symbol, copy.toValue())();
      return copy;
    });
  }

  /** A copy of the same name, in a space of its own. */
  collapse(): Promise<FemFunction> {
    return this.copy(this.name);
  }

  /** @internal */
  protected get noun(): string {
    return `the Function "${this.name}"`;
  }

  /** @internal */
  protected async release(session: MeshSession): Promise<void> {
    const { fields } = this.symbol;
    if (owners.get(fields[0]) === this) await session.freeFields(fields, this.noun);
  }

  static {
    publicMethods(this);
  }
}
