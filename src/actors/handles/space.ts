import type { SpaceSymbol } from "../../fem/symbolic/terminals.js";
import type { MeshSession } from "../program/session.js";
import { FemFunction } from "./function.js";
import { Symbolic, type Ufl, ufl } from "./ufl.js";

/** A mesh, an element and a dof map. It never changes, and any number of Functions share it. */
export class Space extends Symbolic {
  /** @internal */
  constructor(
    /** @internal */
    readonly session: MeshSession,
    private readonly symbol: SpaceSymbol,
    /** The number of dofs in the whole mesh. */
    readonly globalDofs: number,
  ) {
    super();
  }

  trial(): Ufl {
    return ufl`TrialFunction(${this})`;
  }

  test(): Ufl {
    return ufl`TestFunction(${this})`;
  }

  function(): Promise<FemFunction> {
    const { session } = this;
    return session.driver.inTurn(async () => {
      const symbol = session.createFunction(this.symbol);
      await session.requireFunction(symbol);
      return new FemFunction(this, symbol);
    });
  }

  /** One component, for a Dirichlet condition. */
  sub(component: number): Space {
    return new Space(
      this.session,
      this.symbol.sub(component),
      this.globalDofs / this.symbol.components,
    );
  }

  /** @internal */
  toValue(): SpaceSymbol {
    return this.symbol;
  }
}
