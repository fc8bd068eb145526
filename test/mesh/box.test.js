import t from "tap";
import { describeBox } from "../../dist/mesh/box.js";

t.test("a box that is too large is refused for the count that is over the limit", async (t) => {
  const describe = (length) => () => describeBox({ box: [1, 1, length], cell: "hexahedron" });
  t.throws(describe(3e9), { message: "the box has 3000000000 cells, and the limit is 2147483647" });
  t.throws(describe(6e8), { message: /has 2400000004 vertices/ });
  t.doesNotThrow(describe(5e8));
});
