import { range } from "../base/arrays.js";
import type { Candidate } from "../commands/drawing.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import type { Extremes, Spot } from "../io/page/content.js";
import type { MeshSession } from "../program/session.js";

type Found = Candidate & Pick<Spot, "partition">;

/** Of the partitions' candidates, the one whose cell comes first in the input. */
const firstOf = (candidates: readonly (Candidate | null)[]): Found | undefined =>
  candidates
    .flatMap((candidate, partition) => (candidate ? { ...candidate, partition } : []))
    .sort((a, b) => a.inputCell - b.inputCell)[0];

const spotOf = ({ partition, place, components }: Found): Spot => ({
  ...{ partition, place: [...place] },
  components: Array.from(components, (value) => (Number.isFinite(value) ? value : 0)),
});

/** `values` is a polynomial of `degree` in each cell. */
export async function extremesOf(
  session: MeshSession,
  kernels: Record<"values" | "coordinates", BoundSpec>,
  degree: number,
): Promise<Extremes> {
  const values = await session.callData(kernels.values);
  const coordinates = await session.callData(kernels.coordinates);
  const input = { mesh: session.id, values, coordinates, degree };
  const answers = await session.runner.run("findExtremes", input);
  const found = (i: number): Found | undefined =>
    firstOf(answers.map(({ extremes }) => extremes[i]));
  const notFinite = firstOf(answers.map((answer) => answer.notFinite));
  return {
    ranges: range(answers[0].extremes.length / 2).map((i) => {
      const [least, most] = [found(2 * i), found(2 * i + 1)];
      if (!least || !most) return null;
      return {
        least: { ...spotOf(least), value: -least.score },
        most: { ...spotOf(most), value: most.score },
      };
    }),
    notFinite: notFinite && spotOf(notFinite),
  };
}
