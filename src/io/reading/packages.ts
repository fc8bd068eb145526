import { createRequire } from "node:module";

interface Packages {
  saxes: typeof import("saxes");
  "xz-decompress": typeof import("xz-decompress");
}

/** Loads a package at its first use. A bundler leaves it out, so other runs never parse it. */
export function loadPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return createRequire(import.meta.url)(name) as Packages[Name];
}
