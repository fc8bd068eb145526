// A real server and real worker processes. Each is ended by its own id when its test ends.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import { BIN } from "../test/cli/command.js";
import { scratchPath } from "../test/support/runtime.js";

export const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

export class Process {
  log = "";
  stdout = "";

  constructor(t, [command, ...args], env = {}) {
    this.child = spawn(command, args, { env: { ...process.env, PATH, ...env } });
    this.child.stdout.setEncoding("utf8").on("data", (text) => (this.stdout += text));
    this.child.stderr.setEncoding("utf8").on("data", (text) => (this.log += text));
    this.ended = once(this.child, "close").then(([status]) => status);
    t.teardown(() => this.kill());
  }

  /** Resolves once the log has matched `times` times, and rejects if the process ends first. */
  async says(pattern, times = 1) {
    for (let isOver = false; ;) {
      const matches = [...this.log.matchAll(new RegExp(pattern, "g"))];
      if (matches.length >= times) return matches[times - 1];
      if (isOver) throw new Error(`it ended without saying ${pattern}:\n${this.log}`);
      isOver = await Promise.race([this.ended.then(() => true), setTimeout(10, false)]);
    }
  }

  kill(signal = "SIGKILL") {
    this.child.kill(signal);
    return this.ended;
  }
}

/** `prefix` is a command that the process is started through. */
export async function startServer(
  t,
  { port = -1, host = "127.0.0.1", config = "", prefix = [] } = {},
) {
  const file = scratchPath("nats.conf");
  fs.writeFileSync(file, config);
  const server = new Process(t, [...prefix, "nats-server", "-c", file, "-a", host, "-p", port]);
  server.port = Number((await server.says(/client connections on \S+:(\d+)/))[1]);
  server.url = `nats://${host}:${server.port}`;
  await server.says(/Server is ready/);
  return server;
}

export const command = (t, args, { env, prefix = [], bin = BIN } = {}) =>
  new Process(t, [...prefix, process.execPath, bin, ...args], env);

export async function startWorker(t, url, { threads = 1, flags = [], ...options } = {}) {
  const worker = command(t, ["worker", "--nats", url, "--threads", threads, ...flags], options);
  await worker.says(/is ready/);
  return worker;
}

export async function startFleet(t, threadCounts, serverOptions) {
  const server = await startServer(t, serverOptions);
  const workers = await Promise.all(
    threadCounts.map((threads) => startWorker(t, server.url, { threads })),
  );
  return { server, workers, nats: server.url };
}
