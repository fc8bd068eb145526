// Node has no `flock`, and a cluster's machines share their folders. So a run puts a lock file
// beside the files that it will write, and only then looks for the locks of others: of two runs
// that start together, at least one sees the other.
import fs from "node:fs";
import { hostname } from "node:os";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { nanoid } from "nanoid";
import * as z from "zod";
import { remember } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { makeFolder } from "../base/folders.js";
import { realPath } from "./file-identity.js";
import { withFile } from "./files.js";
import { temporary } from "./temporary.js";

const LOCK_NAME = /^\.halofem-[\w-]+\.lock$/;
/** A holder touches its lock this often, for those who cannot see its process. */
const BEAT_MS = 1000;
const SILENT_BEATS = 10;
/** The clocks of two machines differ by less than this. */
const CERTAINLY_OLD_MS = 120_000;
/** Two runs that see each other both step back, and try again after a random pause. */
const [ATTEMPTS, LONGEST_PAUSE_MS] = [5, 60];

const lockSchema = z.object({
  host: z.string(),
  /** Where `pid` has its meaning: one boot of one machine, or a container on it. */
  namespace: z.string(),
  pid: z.int().positive(),
  /** Tells the process from a later one with its number. */
  started: z.string().optional(),
  names: z.array(z.string()),
});

type Lock = z.infer<typeof lockSchema>;

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** What Linux says of a process. */
function statusOf(pid: number): { state: string; started: string } | undefined {
  const text = attempt(() => fs.readFileSync(`/proc/${pid}/stat`, "latin1"));
  const fields = text?.slice(text.lastIndexOf(")") + 2).split(" ");
  return fields && { state: fields[0], started: fields[19] };
}

function thisProcess(): Omit<Lock, "names"> {
  const namespace = [
    hostname(),
    attempt(() => fs.readFileSync("/proc/sys/kernel/random/boot_id", "latin1").trim()),
    attempt(() => fs.readlinkSync("/proc/self/ns/pid")),
  ].join(" ");
  return { host: hostname(), namespace, pid: process.pid, started: statusOf(process.pid)?.started };
}

/** Whether a lock's process lives, if this one can tell. */
function isAlive({ namespace, pid, started }: Lock): boolean | undefined {
  if (namespace !== thisProcess().namespace) return undefined;
  const status = statusOf(pid);
  if (status) return status.started === started && status.state !== "Z";
  try {
    return void process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH" ? false : undefined;
  }
}

async function isBeating(file: string, signal?: AbortSignal): Promise<boolean> {
  const lastBeat = (): number | undefined =>
    attempt(() => {
      // Opening a file makes NFS ask its server again.
      fs.closeSync(fs.openSync(file, "r"));
      return fs.statSync(file).mtimeMs;
    });
  const first = lastBeat();
  if (first === undefined || Date.now() - first > CERTAINLY_OLD_MS) return false;
  for (let beat = 0; beat < SILENT_BEATS; beat++) {
    await setTimeout(BEAT_MS, undefined, { signal });
    const last = lastBeat();
    if (last !== first) return last !== undefined;
  }
  return false;
}

/** Says who else holds one of the names. It removes the locks of the dead on its way. */
async function findRival(
  own: string,
  names: readonly string[],
  signal?: AbortSignal,
): Promise<string | undefined> {
  const folder = path.dirname(own);
  for (const entry of attempt(() => fs.readdirSync(folder)) ?? []) {
    const file = path.join(folder, entry);
    if (!LOCK_NAME.test(entry) || file === own) continue;
    // A lock that is still being written belongs to a run that will see this one's.
    const lock = attempt(() => lockSchema.parse(JSON.parse(fs.readFileSync(file, "utf8"))));
    if (!lock) continue;
    const shared = names.find((name) => lock.names.includes(name));
    const lives = isAlive(lock) ?? (shared === undefined || (await isBeating(file, signal)));
    if (!lives) attempt(() => fs.rmSync(file));
    else if (shared !== undefined)
      return `another run, process ${lock.pid} on ${lock.host}, is writing ${path.join(folder, shared)}`;
  }
  return undefined;
}

/** Keeps other runs from the files that this one writes. */
export class FileLocks {
  /** Each lock file, with the function that removes it. */
  private readonly held = new Map<string, () => void>();
  private timer?: NodeJS.Timeout;

  constructor(private readonly signal?: AbortSignal) {}

  /** Throws if a living run holds one of the files. `advice` ends the message. */
  async hold(files: readonly string[], advice: string): Promise<void> {
    const byFolder = new Map<string, string[]>();
    for (const file of files.map(realPath))
      remember(byFolder, path.dirname(file), () => []).push(path.basename(file));
    this.timer ??= setInterval(() => this.beat(), BEAT_MS).unref();
    for (const [folder, names] of byFolder) {
      const rival = await this.holdIn(folder, names);
      if (rival) throw new InputError(`${rival}; wait for it, or ${advice}`).as("FILE_ACCESS");
    }
  }

  /** A run on another machine takes over from one that has been silent for long. That one must stop. */
  confirm(): void {
    const lost = [...this.held.keys()].find((file) => !fs.existsSync(file));
    if (lost === undefined) return;
    throw new InputError(
      `this run's lock in ${path.dirname(lost)} is gone, so another run may be writing its files`,
    ).as("FILE_ACCESS");
  }

  release(): void {
    clearInterval(this.timer);
    for (const remove of this.held.values()) attempt(remove);
    this.held.clear();
  }

  private async holdIn(folder: string, names: string[]): Promise<string | undefined> {
    const file = path.join(folder, `.halofem-${nanoid()}.lock`);
    for (let tries = 1; ; tries++) {
      const remove = temporary(file);
      const isWritten = attempt(() =>
        withFile("write", file, () => {
          makeFolder(folder);
          fs.writeFileSync(file, JSON.stringify({ ...thisProcess(), names }));
          return true;
        }),
      );
      // Where no lock can be written, the write of the file itself gives the better message.
      if (!isWritten) return void attempt(remove);
      this.held.set(file, remove);
      const rival = await findRival(file, names, this.signal);
      if (rival === undefined || tries === ATTEMPTS) return rival;
      remove();
      await setTimeout(LONGEST_PAUSE_MS * Math.random(), undefined, { signal: this.signal });
    }
  }

  private beat(): void {
    const now = new Date();
    for (const file of this.held.keys()) attempt(() => fs.utimesSync(file, now, now));
  }
}
