import { defineProtocol } from "halofem/protocol";
import * as z from "zod";
import { withRuntime } from "../support/runtime.js";

let count = 0;

/** A protocol of one command, `run`, for the simulator. Its message `Note` takes any fields. */
export const protocolOf = (run, more = {}) =>
  defineProtocol({
    name: `p${++count}`,
    url: import.meta.url,
    messages: { Note: z.looseObject({}), Other: z.object({}) },
    commands: { run },
    ...more,
  });

/** Each partition's answer to that command. */
export const answersOf = (run, { input, source = { box: [4, 4] }, mesh, more, ...options } = {}) =>
  withRuntime({ partitions: 3, ...options }, async (runtime) => {
    const installed = await (await runtime.mesh(source, mesh)).install(protocolOf(run, more));
    return installed.run(input);
  });

export const errorOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error("an error was expected")),
    (error) => error,
  );
