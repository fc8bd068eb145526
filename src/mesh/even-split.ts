/** Where part `part` begins when `total` items are cut into `parts` nearly equal runs. */
export function splitStart(total: number, parts: number, part: number): number {
  return Math.ceil((total * part) / parts);
}

/** The run that holds an item. */
export function splitOwner(total: number, parts: number, item: number): number {
  return Math.floor((item * parts) / total);
}
