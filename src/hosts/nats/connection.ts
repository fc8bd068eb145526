import { setTimeout } from "node:timers/promises";
import {
  AuthorizationError,
  connect,
  type NatsConnection,
  PermissionViolationError,
  RequestError,
  UserAuthenticationExpiredError,
} from "@nats-io/transport-node";
import { type HalofemError, InputError, RuntimeError } from "../../base/errors.js";
import type { Access } from "./access.js";

const RETRY_MS = 250;
const HANDSHAKE_MS = 5000;
const REQUEST_MS = 2000;

/** A server that misses five pings is taken for gone, and is dialled again for ever. */
const STAYING_CONNECTED = {
  pingInterval: 2000,
  maxPingOut: 5,
  maxReconnectAttempts: -1,
  reconnectTimeWait: RETRY_MS,
  reconnectJitterTLS: 100,
  noAsyncTraces: true,
};

/** The failures that waiting cannot mend. */
function refusalOf(error: unknown, name: string): HalofemError | undefined {
  const server = `the NATS server at ${name}`;
  if (error instanceof AuthorizationError || error instanceof UserAuthenticationExpiredError)
    return new InputError(`${server} refused the credentials, or wants some and got none`);
  if (error instanceof PermissionViolationError)
    return new InputError(
      `${server} does not permit a ${error.operation} on ${error.subject}; allow "halofem.>" and "_INBOX.>"`,
    );
  const { code = "", message, cause } = (error ?? {}) as NodeJS.ErrnoException;
  if (/does not support 'tls'/.test(message)) return new InputError(`${server} does not offer TLS`);
  if (/CERT|SSL|TLS|SIGNATURE/.test(code))
    return new InputError(`TLS with ${server} failed: ${message.trim()}`);
  return cause ? refusalOf(cause, name) : undefined;
}

/** A connection to the server that mends itself. What is published while it is down is lost. */
export class Connection {
  isUp = true;
  /** Is told when the connection goes down, or comes up with what may be another server. */
  onChange?: () => void;
  /** Resolves if the server turns this client away later. */
  readonly refused: Promise<HalofemError>;

  private constructor(
    private readonly client: NatsConnection,
    readonly access: Access,
  ) {
    this.refused = new Promise((resolve) => {
      const notice = (error: unknown): void => {
        const refusal = refusalOf(error, access.name);
        if (refusal) resolve(refusal);
      };
      void this.watch(notice);
      void client
        .closed()
        .then(
          (error) =>
            error &&
            resolve(
              refusalOf(error, access.name) ??
                new RuntimeError(
                  `the NATS server at ${access.name} closed the connection: ${error.message}`,
                ),
            ),
        );
    });
  }

  /** Keeps trying for `waitMs`, since a batch job may start the server and its clients together. */
  static async open(
    access: Access,
    name: string,
    waitMs: number,
    signal?: AbortSignal,
  ): Promise<Connection> {
    for (const deadline = performance.now() + waitMs; ;) {
      try {
        return new Connection(
          await connect({
            ...access.options,
            ...STAYING_CONNECTED,
            name,
            timeout: Math.min(waitMs, HANDSHAKE_MS),
          }),
          access,
        );
      } catch (error) {
        const refusal = refusalOf(error, access.name);
        if (refusal) throw refusal;
        if (performance.now() >= deadline) {
          const reason = error instanceof Error ? error.message : "it closed the connection";
          // TLS 1.3 turns a client away after the handshake, and the client hears only silence.
          const hint =
            access.options.tls && !/refused/.test(reason)
              ? "; it may want a client certificate that it trusts"
              : "";
          throw new RuntimeError(
            `cannot reach a NATS server at ${access.name} within ${waitMs / 1000} s: ${reason}${hint}`,
          );
        }
      }
      await setTimeout(RETRY_MS, undefined, { signal });
    }
  }

  get maxPayload(): number {
    return this.client.info?.max_payload ?? 0;
  }

  /** What was cut for a former server's `max_payload` is lost too. */
  publish(subject: string, bytes: Uint8Array): void {
    if (this.isUp && !this.client.isClosed() && bytes.length <= this.maxPayload)
      this.client.publish(subject, bytes);
  }

  /** Returns a function that ends the subscription. */
  listen(
    subject: string,
    onMessage: (bytes: Uint8Array, reply: (answer: unknown) => void) => void,
  ): () => void {
    const subscription = this.client.subscribe(subject, {
      callback: (error, message) =>
        void (
          error ?? onMessage(message.data, (answer) => message.respond(JSON.stringify(answer)))
        ),
    });
    return () => subscription.unsubscribe();
  }

  /** The server itself says at once if nobody listens. */
  async ask(
    subject: string,
    question: object,
    timeout = REQUEST_MS,
  ): Promise<"yes" | "no" | "nobody" | "silence"> {
    try {
      const answer = await this.client.request(subject, JSON.stringify(question), { timeout });
      return answer.string() === "true" ? "yes" : "no";
    } catch (error) {
      return error instanceof RequestError && error.isNoResponders() ? "nobody" : "silence";
    }
  }

  /** The answers that come within a time. */
  async *askAll(subject: string, maxWait: number): AsyncGenerator<Uint8Array> {
    try {
      for await (const { data } of await this.client.requestMany(subject, "", {
        strategy: "timer",
        maxWait,
      }))
        yield data;
    } catch {
      // Nobody listens, or the server is away. The caller asks again.
    }
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async watch(notice: (error: unknown) => void): Promise<void> {
    for await (const status of this.client.status()) {
      if (status.type === "error") notice(status.error);
      if (status.type !== "disconnect" && status.type !== "reconnect") continue;
      this.isUp = status.type === "reconnect";
      this.onChange?.();
    }
  }
}

export const parseJson = (bytes: Uint8Array): unknown => {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw new Error("it is not JSON");
  }
};
