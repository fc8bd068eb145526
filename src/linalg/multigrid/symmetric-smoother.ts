import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import type { Scaled } from "../matrix.js";
import { spectralRadius } from "../spectral-radius.js";
import { GaussSeidelSmoother, suitsGaussSeidel } from "./gauss-seidel.js";
import { ScaledOperator } from "./operator.js";
import { ChebyshevSmoother, type Smoother } from "./smoother.js";

/** Collective. Gauss-Seidel costs half as much, and Chebyshev does not mind how the rows are spread. */
export async function symmetricSmoother(
  peers: Peers,
  arena: Arena,
  scaled: Scaled,
  copies = 1,
): Promise<Smoother> {
  if (await suitsGaussSeidel(peers, arena, scaled.matrix))
    return new GaussSeidelSmoother(arena, scaled, copies);
  const operator = new ScaledOperator(arena, scaled, copies);
  return new ChebyshevSmoother(operator, await spectralRadius(peers, arena, operator));
}
