/**
 * A file that the build puts in `dist`. This module and the bundles all lie one folder below it.
 */
export function builtFile(name: string): URL {
  return new URL(`../${name}`, import.meta.url);
}
