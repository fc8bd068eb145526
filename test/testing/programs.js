import { ufl } from "halofem";

/** A short program, whose one Function holds `scale(runtime)` times x. */
export const integrating =
  (scale = () => 1) =>
  async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    const f = await (await mesh.space("P", 1)).function();
    await f.interpolate(ufl`${scale(runtime)}*x[0]`);
    return { f, mass: await mesh.assemble(ufl`${f}*dx`), values: await f.values() };
  };

/** The shortest program that sends messages between partitions, with a result of the test's. */
export const returning = (result) => async (runtime) => {
  await (await runtime.mesh({ box: [4] })).assemble("1*dx");
  return result(runtime);
};
