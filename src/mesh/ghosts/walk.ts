/** Visits the neighbours of a cell. It may visit one several times, and the cell itself. */
export type Around = (cell: number, visit: (other: number) => void) => void;

/** Visits each cell within `steps` of the sources once, but for those, with the cell that led to it. */
export type Walk = (
  sources: Iterable<number>,
  steps: number,
  visit: (cell: number, from: number) => void,
) => void;

/** Breadth-first search among `count` cells. A walk costs as much as it reaches, whatever `count` is. */
export function breadthFirst(count: number, around: Around): Walk {
  const [queue, lastWalk] = [new Int32Array(count), new Int32Array(count)];
  let walk = 0;
  return (sources, steps, visit) => {
    walk++;
    let [next, end] = [0, 0];
    const enqueue = (cell: number): boolean => {
      if (lastWalk[cell] === walk) return false;
      lastWalk[cell] = walk;
      queue[end++] = cell;
      return true;
    };
    const reach = (cell: number): void => {
      if (enqueue(cell)) visit(cell, queue[next]);
    };
    for (const source of sources) enqueue(source);
    for (let step = 0; step < steps && next < end; step++)
      for (const last = end; next < last; next++) around(queue[next], reach);
  };
}
