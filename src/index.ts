// The public surface. All of it keeps working in later releases.

// Scenarios
export type { RunOptions, RunReport } from "./scenario/run.js";
export { runScenario } from "./report/entry.js";

// The runtime and its handles
export { type MeshSource, type Runtime, start } from "./actors/handles/runtime.js";
export type { MeshOptions } from "./actors/handles/open-mesh.js";
export type { RuntimeOptions } from "./actors/program/driver.js";
export type { NatsOptions } from "./actors/program/options.js";
export type { CellNeighbours, GhostOption, Mesh } from "./actors/handles/mesh.js";
export type { DofOptions, Space } from "./actors/handles/space.js";
export type {
  FemFunction,
  InterpolationOptions,
  InterpolationReport,
} from "./actors/handles/function.js";
export type { Constant, Numbers } from "./actors/handles/constant.js";
export type { CellPoint, Point } from "./actors/handles/points.js";
export type { FunctionView, MeshView, PartitionSummary } from "./actors/operations/inspect.js";
export type { DofMapView } from "./fem/dof-tables.js";
export type { DofLayout } from "./fem/element/layout.js";

// Topology
export type { EntityKind, Topology, TopologyOptions } from "./actors/handles/topology.js";
export type { Adjacency, Entities, EntitySelection } from "./actors/handles/entities.js";
export type { Boundary } from "./actors/handles/boundary.js";
export type { NormalOptions } from "./actors/handles/vertex-normals.js";

// Forms and solving
export { type Expression, type Ufl, ufl } from "./actors/handles/ufl.js";
export { type Coefficients, coefficientsOf, type FormLike } from "./actors/handles/forms.js";
export {
  LinearProblem,
  LinearSolver,
  type LinearSolverOptions,
  type MatrixSolveOptions,
  NewtonSolver,
  type NonlinearOptions,
  NonlinearProblem,
  type ProblemOptions,
  solve,
  type SolveOptions,
  type SolverOptions,
  type Unknown,
} from "./actors/handles/variational.js";
export type { NewtonOptions, SolveReport } from "./fem/solving/solver-options.js";

// Assembly
export {
  applyLifting,
  assemble,
  assembleVector,
  type VectorOptions,
} from "./actors/handles/assembly.js";
export {
  assembleMatrix,
  assembleNestedMatrix,
  discreteGradient,
  type MatrixOptions,
  sparsityPattern,
} from "./actors/handles/matrix-assembly.js";
export {
  type BoundaryOptions,
  conditionsByBlock,
  type Dirichlet,
  DirichletBC,
  setBc,
  setDiagonal,
} from "./actors/handles/dirichlet.js";
export type { Where } from "./actors/handles/where.js";
export {
  type CsrMatrix,
  type Matrix,
  type MatrixLike,
  nestMatrices,
} from "./actors/handles/matrix.js";
export type { Vector, VectorLike } from "./actors/handles/vector.js";

// Faults and traces
export type { Fault } from "./messages/faults/fault.js";
export type { TraceEvent, TraceHeader, TraceLevel } from "./messages/trace.js";
export { filterTrace, type TraceFilter } from "./trace/filter.js";
export { readTrace, type ReadTraceOptions, type Trace } from "./trace/read.js";

// Errors
export { HalofemError, InputError, RuntimeError, SolveError } from "./base/errors.js";
