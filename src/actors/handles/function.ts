import { toTensor } from "../../fem/language/values.js";
import { type FunctionSymbol, geometricVector } from "../../fem/symbolic/terminals.js";
import type { FunctionView } from "../operations/inspect.js";
import { prepareCopy, prepareInterpolation } from "../program/fields.js";
import type { MeshSession } from "../program/session.js";
import type { Space } from "./space.js";
import { type Expression, Symbolic, valueOf } from "./ufl.js";

/** A finite element function. It starts as zero. */
export class FemFunction extends Symbolic {
  /** @internal */
  readonly session: MeshSession;

  /** @internal */
  constructor(
    readonly space: Space,
    private readonly symbol: FunctionSymbol,
  ) {
    super();
    this.session = space.session;
  }

  /** Sets the dofs to the expression's values at the nodes. */
  interpolate(expression: Expression): Promise<void> {
    const { session, symbol } = this;
    return session.driver.inTurn(() =>
      prepareInterpolation(session, toTensor(valueOf(expression, session)), symbol)(),
    );
  }

  /** Takes the dofs of a Function of the same space. */
  copyFrom(source: FemFunction): Promise<void> {
    const { session, symbol } = this;
    return session.driver.inTurn(() => prepareCopy(session, source.symbol, symbol)());
  }

  /** A copy of one partition's nodes and values. */
  view(partition: number): Promise<FunctionView> {
    const { session, symbol } = this;
    const { driver, id: mesh } = session;
    return driver.inTurn(async () => {
      driver.checkPartition(partition);
      const { components } = geometricVector(session, "coordinate");
      const points = await session.callData(session.bindNodal(components, symbol.space.degree));
      const views = await driver.run("viewFunction", { mesh, partition, id: symbol.id, points });
      return views[partition] as FunctionView;
    });
  }

  /** @internal */
  toValue(): FunctionSymbol {
    return this.symbol;
  }
}
