import t from "tap";
import { keys, oneOf, validate } from "../../dist/base/validate.js";

t.test("a choice that is misspelt, missing or no name at all is told apart", async (t) => {
  const schema = keys({ kind: oneOf("kind of fault", ["drop", "delay"]) });
  for (const [kind, message] of [
    ["dorp", 'unknown kind of fault "dorp"; did you mean "drop"?'],
    [3, 'unknown kind of fault "3"; the choices are "drop", "delay"'],
    [undefined, '"kind" is missing'],
    [null, '"kind" must be a name such as "drop", not nothing'],
    [["drop"], '"kind" must be a name such as "drop", not a list'],
    [{ drop: 1 }, '"kind" must be a name such as "drop", not a map'],
  ])
    t.throws(() => validate(schema, { kind }, "the fault"), { name: "InputError", message });
});
