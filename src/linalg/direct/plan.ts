import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import type { Pattern } from "../sparsity.js";
import { areEqual } from "../vector-operations.js";
import { analyse, type Analysis } from "./analysis.js";
import { planRoutes, type Routes } from "./routes.js";
import { localize, type LocalPattern } from "./rows.js";

/** All that follows from the pattern alone. */
export class Plan {
  /** Those of the latest factorisation. */
  private last?: { readonly sides: number; readonly routes: Routes };

  private constructor(
    readonly pattern: LocalPattern,
    readonly analysis: Analysis,
  ) {}

  /** Collective. */
  static async of(peers: Peers, arena: Arena, rows: Pattern): Promise<Plan> {
    const pattern = await localize(peers, rows);
    return new Plan(pattern, await analyse(peers, arena, pattern));
  }

  /** Collective. They are not needed to refuse a matrix, so they are found when first asked for. */
  async routesFor(peers: Peers, arena: Arena, sides: number): Promise<Routes> {
    if (this.last?.sides !== sides) this.last = undefined;
    this.last ??= await arena.temporarily(async (scratch) => ({
      sides,
      routes: await planRoutes(peers, scratch, this.pattern, this.analysis, sides),
    }));
    return this.last.routes;
  }
}

/** Two, because a time step often alternates between two systems. */
const KEPT_PLANS = 2;

/** The plans of the latest patterns, so that the steps of Newton's method share one analysis. */
export class PlanCache {
  private entries: (Pattern & { readonly plan: Plan })[] = [];

  /** Collective. The plan for exactly this pattern, whose `starts` must not change afterwards. */
  async planFor(peers: Peers, arena: Arena, { starts, columns }: Pattern): Promise<Plan> {
    const own = new Float64Array(KEPT_PLANS);
    this.entries.forEach((kept, i) => {
      own[i] = Number(areEqual(kept.starts, starts) && areEqual(kept.columns, columns));
    });
    const entry = this.entries[(await allReduce(peers, "min", own)).indexOf(1)] ?? {
      starts,
      columns: columns.slice(),
      plan: await Plan.of(peers, arena, { starts, columns }),
    };
    this.entries = [entry, ...this.entries.filter((kept) => kept !== entry)].slice(0, KEPT_PLANS);
    return entry.plan;
  }
}
