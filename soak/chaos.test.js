import t from "tap";
import { halofem, ROOT } from "../test/cli/command.js";
import { checkSeeds } from "../test/support/chaos.js";
import { coupledScenario } from "../test/support/coupled.js";

t.test("two hundred seeds end with the clean digest", (t) =>
  checkSeeds(t, 200, { injected: 1000, recoveries: 60 }),
);

t.test("so do forty with periodic, regional, Real and complex fields", async (t) => {
  const words = ["chaos", coupledScenario(), "--seeds", "40"];
  t.has(await halofem(ROOT, ...words), { status: 0 });
});
