import t from "tap";
import { range } from "../../support/checks.js";
import { FAMILIES, solveDrawn } from "../../support/hard-problems.js";

// `npm run bench -- accuracy` draws 2,000.
const DRAWS = 20 * Object.keys(FAMILIES).length;
/** A small piece within one cell, and a pressure that the rounding of boundary values decides. */
const ONCE_WRONG = [1944, 1308];

t.test("hard problems end right, warned or refused", async (t) => {
  const results = [];
  for (const seed of [...range(DRAWS), ...ONCE_WRONG]) results.push(await solveDrawn(seed));
  const among = (test) => results.filter(test).map(({ seed }) => seed);
  t.same(
    among(({ end }) => end === "wrong"),
    [],
    "none is silently wrong",
  );
  t.same(
    among(({ report, error }) => report?.error < 1 && error > Math.max(10 * report.error, 1e-6)),
    [],
    "no estimate is far too small",
  );

  // Refusing everything would pass that.
  const plain = results.filter(({ isDefault, isSingular }) => isDefault && !isSingular);
  t.ok(
    plain.filter(({ end }) => end === "right").length >= 0.9 * plain.length,
    "the default solves nine in ten",
  );
});
