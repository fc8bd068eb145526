import path from "node:path";
import { InputError } from "../base/errors.js";
import { FileMap, isSameFile, realPath } from "../io/file-identity.js";
import { removePartials } from "../io/files.js";

/** The only writer that may change a checkpoint which the run reads. */
export const A_CHECKPOINT = "a checkpoint";

/** Files with numbered names, which a series writes beside the one that it is named after. */
export interface Pieces {
  readonly folder: string;
  has(name: string): boolean;
}

interface Claim {
  readonly file: string;
  /** Names the writer in a message. */
  readonly owner: string;
  readonly pieces: readonly Pieces[];
}

interface Input {
  readonly file: string;
  /** What a message says of it, such as "holds the mesh". */
  readonly role: string;
  readonly writer?: string;
}

const holds = (pieces: Pieces, file: string): boolean =>
  pieces.has(path.basename(file)) && isSameFile(pieces.folder, path.dirname(file));

/** Which part of a run writes which file, so that none takes the place of another's or of an input. */
export class Claims {
  private readonly claims = new FileMap<Claim>();
  private readonly inputs = new FileMap<Input>();

  get files(): string[] {
    return this.claims.values.map(({ file }) => file);
  }

  /** Keeps all but `writer` from a file, unless the run has written it itself. */
  protect(file: string, role: string, writer?: string): void {
    if (!this.claims.get(file)) this.inputs.set(file, { file: realPath(file), role, writer });
  }

  add(file: string, owner: string, pieces: readonly Pieces[] = []): void {
    const first = this.claims.get(file);
    if (first?.owner === owner) return void this.claims.set(file, { file, owner, pieces });
    if (first)
      throw new InputError(
        `both ${first.owner} and ${owner} would write ${file}; rename one of them`,
      );
    const named = this.inputs.get(file);
    const input =
      named ?? this.inputs.values.find((each) => pieces.some((some) => holds(some, each.file)));
    if (input && input.writer !== owner)
      throw new InputError(
        `${owner} would overwrite ${named ? file : input.file}, which ${input.role}; give it another name`,
      );
    this.claims.set(file, { file, owner, pieces });
  }

  /** For a run that knows that no other is writing these files. */
  removePartials(): void {
    for (const { file, pieces } of this.claims.values) {
      removePartials(path.dirname(file), (name) => name === path.basename(file));
      for (const each of pieces) removePartials(each.folder, (name) => each.has(name));
    }
  }
}
