// .taprc loads this first in each test process, and Node loads it again in each of its threads.
const asyncHooks = require("node:async_hooks");
const Module = require("node:module");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { isMainThread } = require("node:worker_threads");

// tap passes --import for its TypeScript, mock and process-tracking loaders, which take longer than
// most tests and which none needs. It has no switch for the last, and drops the others only by
// rebuilding itself. Node runs them from runMain, so importing the file directly leaves them out.
Module.runMain = (file = process.argv[1]) => {
  // As in Node itself, a top-level await that never settles is a failure.
  const failUnsettled = () => (process.exitCode ||= 13);
  if (isMainThread) process.on("exit", failUnsettled);
  void import(pathToFileURL(file).href).finally(() => process.off("exit", failUnsettled));
};

if (isMainThread) {
  // tap follows every promise to blame stray errors on a subtest, which slows a simulation by a
  // tenth. Without that, such an error still fails its file.
  asyncHooks.createHook = () => ({ enable() {}, disable() {} });
  Module.syncBuiltinESMExports();
  // Child processes start as they would for a user.
  process.execArgv = [];
  process.env.NODE_OPTIONS = (process.env.NODE_OPTIONS ?? "")
    .replace(/"?--(?:import|loader)=(?:(?<="--\w+=)[^"]*@tapjs[^"]*"|\S*@tapjs\S*)/g, "")
    .trim();
  // Absolute, because tests run commands in other folders.
  process.env.HALOFEM_CACHE = path.join(__dirname, "../.tap/kernels");
}
