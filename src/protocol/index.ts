// The public surface of `halofem/protocol`. All of it keeps working in later releases.

export {
  type Commands,
  type Declarations,
  type Declared,
  defineProtocol,
  type Definition,
  type Protocol,
  type Run,
  type TypedName,
} from "./definition.js";
export type { CellValueKind } from "../fem/dofs/transfer-rules.js";
export type * from "./context.js";
export type * from "./views.js";
export { type Random, seededRandom } from "../base/random.js";
