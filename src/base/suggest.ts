const MOST_LISTED = 12;
/** Comparing two words takes the product of their lengths. */
const LONGEST_COMPARED = 48;

/** Edits between two words, where swapping two neighbouring letters is one edit. */
function editDistance(a: string, b: string): number {
  const table = Array.from({ length: a.length + 1 }, (_, i) => [i]);
  table[0] = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const replace = table[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swap = swapped ? table[i - 2][j - 2] + 1 : Infinity;
      table[i][j] = Math.min(table[i - 1][j] + 1, table[i][j - 1] + 1, replace, swap);
    }
  }
  return table[a.length][b.length];
}

/** The known word that `word` is most likely a slip for. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  if (word.length > LONGEST_COMPARED) return undefined;
  let best: string | undefined;
  let limit = Math.min(3, word.length / 2) + 0.5;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) >= limit) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < limit && distance < word.length) [best, limit] = [candidate, distance];
  }
  return best;
}

/** The message for a name that is not among the known ones. */
export function unknownName(what: string, word: string, known: Iterable<string>): string {
  const names = [...known];
  const head = `unknown ${what} "${word}"`;
  const guess = nearest(word, names);
  if (guess !== undefined) return `${head}; did you mean "${guess}"?`;
  if (names.length === 0 || names.length > MOST_LISTED) return head;
  return `${head}; the choices are ${names.map((name) => `"${name}"`).join(", ")}`;
}
