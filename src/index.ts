// The public surface. All of it keeps working in later releases.

// Scenarios
export { type RunOptions, type RunReport, runScenario } from "./scenario/run.js";

// The runtime and its handles
export { type MeshOptions, type Runtime, start } from "./actors/handles/runtime.js";
export type { RuntimeOptions } from "./actors/program/driver.js";
export type { MeshSource } from "./actors/program/distribute.js";
export type { Mesh } from "./actors/handles/mesh.js";
export type { Space } from "./actors/handles/space.js";
export type { FemFunction } from "./actors/handles/function.js";
export type { Constant } from "./actors/handles/constant.js";
export type { FunctionView, MeshView, PartitionSummary } from "./actors/operations/inspect.js";

// Forms and solving
export { type Expression, type Ufl, ufl } from "./actors/handles/ufl.js";
export {
  assemble,
  type Dirichlet,
  solve,
  type SolveOptions,
} from "./actors/handles/variational.js";
export type { SolveReport, SolverOptions } from "./fem/solver-options.js";

// Faults and traces
export type { Fault } from "./messages/faults/fault.js";
export type { TraceEvent, TraceHeader } from "./messages/trace.js";

// Errors
export { HalofemError, InputError, RuntimeError, SolveError } from "./base/errors.js";
