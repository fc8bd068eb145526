import { locate, type Place } from "../base/errors.js";
import type { TableColumns } from "../fem/language/values.js";
import type { Table } from "../fem/symbolic/data.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import type { FieldSymbol } from "../fem/symbolic/terminals.js";
import { MeshSession } from "../program/session.js";
import type { TableFiles } from "./table-files.js";

/** A scenario's mesh. Its Functions all live as long as the run, and so can be listed. */
export class ScenarioMesh extends MeshSession {
  /** In the order in which they were made. */
  readonly fields: FieldSymbol[] = [];
  private readonly periodicSpaces: { space: SpaceSymbol; place?: () => Place }[] = [];

  constructor(
    readonly tables: TableFiles,
    ...rest: ConstructorParameters<typeof MeshSession>
  ) {
    super(...rest);
  }

  /** The fields that the partitions hold. */
  get fieldsInUse(): FieldSymbol[] {
    const { journal } = this.runner.scheduler;
    return this.fields.filter(({ id }) => journal.has({ kind: "field", id }));
  }

  expectSpace(space: SpaceSymbol, place?: () => Place): void {
    this.periodicSpaces.push({ space, place });
  }

  /** Before the first step, since that may move the mesh. */
  async matchPeriodicSides(): Promise<void> {
    for (const { space, place } of this.periodicSpaces) {
      await this.dofmaps.number(space.fields).catch((error: unknown) => {
        throw place ? locate(error, place) : error;
      });
      this.dofmaps.retain(space.fields);
    }
  }

  override readTable(file: string, columns: TableColumns): Table {
    return this.tables.read(file, columns);
  }

  override createFunction(space: SpaceSymbol): FunctionSymbol {
    const symbol = super.createFunction(space);
    this.fields.push(...symbol.fields);
    return symbol;
  }
}
