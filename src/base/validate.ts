import * as z from "zod";
import { InputError, type Place } from "./errors.js";
import { unknownName } from "./suggest.js";

export type Path = readonly PropertyKey[];

/** A handle or a typed array, as in `assembleVector(L, b)`. Its own keys were not meant as options. */
const isData = (input: object): boolean =>
  ("free" in input && typeof input.free === "function") || ArrayBuffer.isView(input);

/** An object schema that refuses other keys, and suggests the nearest of its own. */
export function keys<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) => {
      const names = Object.keys(shape);
      if (issue.code === "unrecognized_keys" && !isData(issue.input ?? {}))
        return unknownName("key", issue.keys[0], names);
      if (issue.input === undefined) return undefined;
      return `must be a map such as { ${names[0]}: ... }, not ${describeInput(issue.input)}`;
    },
  });
}

/** A schema for one of `names`, which suggests the nearest. */
export function oneOf<const Names extends readonly string[]>(
  what: string,
  names: Names,
): z.ZodType<Names[number], Names[number]> {
  return z.enum(names, {
    error: ({ input }) => {
      if (input === undefined) return undefined;
      if (typeof input === "string" || typeof input === "number" || typeof input === "boolean")
        return unknownName(what, String(input), names);
      return `must be a name such as "${names[0]}", not ${describeInput(input)}`;
    },
  });
}

/** The advice for a wrong argument that is a Promise, or a list with one in it. */
export const awaitHint = (given: unknown): string =>
  [given].flat(2).some((part) => part instanceof Promise) ? '; is an "await" missing?' : "";

type Issue = z.core.$ZodIssue;

const KINDS: Record<string, string> = {
  int: "a whole number",
  number: "a number",
  string: "a text",
  array: "a list",
  object: "a map of keys and values",
  record: "a map of names and values",
};

function describeInput(input: unknown): string {
  if (input === null) return "nothing";
  if (Array.isArray(input)) return "a list";
  if (typeof input === "string") {
    return (
      JSON.stringify(input.slice(0, 60)) +
      (/^-?\d+,\d+$/.test(input) ? " (write the decimal comma as a point)" : "")
    );
  }
  if (input instanceof Promise) return "a Promise";
  if (typeof input === "function") return "a function";
  if (typeof input === "bigint") return "a BigInt";
  if (typeof input === "number" || typeof input === "boolean") return String(input);
  if (ArrayBuffer.isView(input)) return "a typed array";
  const name = (Object.getPrototypeOf(input ?? {}) as object | null)?.constructor?.name;
  return name && name !== "Object" ? `an object of class ${name}` : "a map";
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return "is missing";
  const found = describeInput(issue.input);
  if (issue.code === "invalid_type")
    return `must be ${KINDS[issue.expected] ?? issue.expected}, not ${found}`;
  if (issue.code !== "too_small" && issue.code !== "too_big") return undefined;
  const bound =
    issue.code === "too_small"
      ? `${issue.inclusive ? "at least" : "more than"} ${issue.minimum}`
      : `${issue.inclusive ? "at most" : "less than"} ${issue.maximum}`;
  if (issue.origin === "array")
    return `must have ${bound} ${bound.endsWith(" 1") ? "entry" : "entries"}`;
  return issue.origin === "string" ? "must not be empty" : `must be ${bound}, not ${found}`;
}

// Generating code for a schema pays off only when it is used many times.
const PARSING = { error: explain, reportInput: true, jitless: true };

/** Checks a value by the schema that its look suggests. A union would have to guess which was meant. */
export function schemaByLook<T>(choose: (value: unknown) => z.ZodType): z.ZodType<T> {
  return z.custom<T>().check((context) => {
    const { error } = choose(context.value).safeParse(context.value, PARSING);
    context.issues.push(...((error?.issues ?? []) as z.core.$ZodRawIssue[]));
  });
}

/** How badly a value fits one alternative of a union, judged at its top level. */
function misfit(issues: readonly Issue[]): number {
  return issues.reduce((sum, issue) => {
    if (issue.code === "unrecognized_keys" && issue.path.length === 0) {
      return sum + 10 * issue.keys.length - (issue.message.includes("did you mean") ? 5 : 0);
    }
    if (issue.path.length === 0) return sum + (issue.code === "invalid_type" ? 1000 : 500);
    return sum + (issue.path.length === 1 && issue.input === undefined ? 2 : 0);
  }, 0);
}

/** The one issue to tell the user. A misspelt key explains a missing one, so it goes first. */
function mainIssue(issues: readonly Issue[]): Issue {
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue.code !== "invalid_union") return issue;
  const closest = issue.errors.reduce((best, next) => (misfit(next) < misfit(best) ? next : best));
  const inner = mainIssue(closest);
  return { ...inner, path: [...issue.path, ...inner.path] };
}

/**
 * Returns the checked value, or throws one `InputError`. `placeOf` knows where a path is written.
 */
export function validate<T>(
  schema: z.ZodType<T>,
  value: unknown,
  what: string,
  placeOf?: (path: Path, part: "key" | "value") => Place,
): T {
  const result = schema.safeParse(value, PARSING);
  if (result.success) return result.data;
  const issue = mainIssue(result.error.issues);
  const needsSubject = /^(must|is) /.test(issue.message);
  if (issue.code === "unrecognized_keys" && !needsSubject) {
    throw new InputError(issue.message, placeOf?.([...issue.path, issue.keys[0]], "key"));
  }
  const name = issue.path.findLast((step) => typeof step === "string");
  let subject = name === undefined ? what : `"${name}"`;
  if (typeof issue.path.at(-1) === "number") subject = `an entry of ${subject}`;
  const reason = needsSubject ? `${subject} ${issue.message}` : issue.message;
  throw new InputError(reason + awaitHint(issue.input), placeOf?.(issue.path, "value"));
}
