import { assert } from "../../base/errors.js";

// The binary format of WebAssembly (W3C, Core Specification 2.0, chapter 5), as far as kernels use it.

type Bytes = number[];

export type LocalType = "i32" | "v128";

/** A function of the partition's, or of the fixed kernels. */
export interface Import {
  readonly module: string;
  readonly parameters: readonly ("i32" | "f64")[];
  readonly results: readonly "f64"[];
}

/** One function. Its body is in the text format, and knows parameters and locals by their names. */
export interface FunctionText {
  readonly imports: ReadonlyMap<string, Import>;
  /** They are all `i32`. */
  readonly parameters: readonly string[];
  readonly locals: ReadonlyMap<string, LocalType>;
  readonly body: string;
}

function pushUnsigned(bytes: Bytes, value: number): Bytes {
  for (; value >= 128; value >>>= 7) bytes.push((value & 127) | 128);
  bytes.push(value);
  return bytes;
}

const unsigned = (value: number): Bytes => pushUnsigned([], value);

function signed(value: number): Bytes {
  return value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, ...signed(value >> 7)];
}

const TYPES = { i32: 0x7f, f64: 0x7c, v128: 0x7b };

const PLAIN = {
  ...{ loop: [0x03, 0x40], if: [0x04, 0x40], end: [0x0b], br_if: [0x0d], call: [0x10] },
  ...{ "local.get": [0x20], "local.set": [0x21], "i32.const": [0x41], "f64.const": [0x44] },
  ...{ "i32.load": [0x28], "f32.load": [0x2a], "f64.load": [0x2b] },
  ...{ "f32.store": [0x38], "f64.store": [0x39] },
  ...{ "i32.add": [0x6a], "i32.mul": [0x6c], "f32.add": [0x92], "f64.add": [0xa0] },
  ...{ "i32.and": [0x71], "i32.popcnt": [0x69] },
  ...{ "i32.trunc_f64_u": [0xab], "f64.convert_i32_u": [0xb8] },
};

const SIMD = {
  v128: {
    ...{ load: 0, load64_splat: 10, store: 11, and: 78, bitselect: 82, any_true: 83 },
    ...{ load32_lane: 86, load64_lane: 87, load32_zero: 92, load64_zero: 93 },
  },
  f32x4: { extract_lane: 31, abs: 224, add: 228, sub: 229, mul: 230 },
  f64x2: {
    ...{ splat: 20, extract_lane: 33, replace_lane: 34, eq: 71, ne: 72, lt: 73, le: 75 },
    ...{ abs: 236, neg: 237, sqrt: 239, add: 240, sub: 241, mul: 242, div: 243 },
    ...{ min: 244, max: 245, floor: 117 },
  },
};

const OPCODES = new Map<string, Bytes>([
  ...Object.entries(PLAIN),
  ...Object.entries(SIMD).flatMap(([shape, codes]) =>
    Object.entries(codes).map(([name, code]): [string, Bytes] => [
      `${shape}.${name}`,
      [0xfd, ...unsigned(code)],
    ]),
  ),
]);

function double(value: number): Bytes {
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, value, true);
  return [...new Uint8Array(view.buffer)];
}

/** A folded instruction is written when its bracket closes, after its operands. */
function encodeBody({ imports, parameters, locals, body }: FunctionText, code: Bytes): void {
  const indices = new Map<string, number>();
  [...parameters, ...locals.keys()].forEach((name, k) => indices.set(name, k));
  [...imports.keys()].forEach((name, k) => indices.set(`$${name}`, k));
  const encode = (text: string): Bytes => {
    const words = text.split(" ");
    const bytes = OPCODES.get(words[0])?.slice();
    assert(bytes, "the assembler knows every instruction that kernels use");
    for (let k = 1; k < words.length; k++) {
      const word = words[k];
      if (word.startsWith("offset=")) pushUnsigned(pushUnsigned(bytes, 0), Number(word.slice(7)));
      else if (word[0] === "$") pushUnsigned(bytes, indices.get(word) as number);
      else bytes.push(...(words[0] === "f64.const" ? double : signed)(Number(word)));
    }
    return bytes;
  };
  const known = new Map<string, Bytes>();
  const open: Bytes[] = [];
  for (const token of body.match(/\([^()]*[^() ]|\)|\w+/g) ?? []) {
    let bytes = token === ")" ? open.pop() : known.get(token);
    if (!bytes) known.set(token, (bytes = encode(token.replace("(", ""))));
    if (token[0] === "(") open.push(bytes);
    else for (let k = 0; k < bytes.length; k++) code.push(bytes[k]);
  }
}

const sized = (bytes: Bytes): Bytes => unsigned(bytes.length).concat(bytes);
const list = (items: readonly Bytes[]): Bytes => unsigned(items.length).concat(items.flat());
const section = (id: number, items: readonly Bytes[]): Bytes => [id].concat(sized(list(items)));
const nameOf = (name: string): Bytes => sized([...name].map((letter) => letter.charCodeAt(0)));

function signature({ parameters, results }: Omit<Import, "module">): Bytes {
  return [0x60, ...[parameters, results].flatMap((types) => list(types.map((t) => [TYPES[t]])))];
}

/** A module that imports a partition's memory, and exports the function as `run`. */
export function assemble(text: FunctionText): Uint8Array<ArrayBuffer> {
  const imports = [...text.imports];
  const own = { parameters: text.parameters.map(() => "i32" as const), results: [] };
  const sharedMemory = [2, 3, 1, ...unsigned(65536)];
  const code = list([...text.locals.values()].map((type) => [1, TYPES[type]]));
  encodeBody(text, code);
  code.push(...PLAIN.end);
  return Uint8Array.from(
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
      section(1, [...text.imports.values(), own].map(signature)),
      section(2, [
        [...nameOf("env"), ...nameOf("memory"), ...sharedMemory],
        ...imports.map(([name, { module }], k) => [...nameOf(module), ...nameOf(name), 0, k]),
      ]),
      section(3, [[imports.length]]),
      section(7, [[...nameOf("run"), 0, imports.length]]),
      [10],
      sized([1].concat(sized(code))),
    ),
  );
}
