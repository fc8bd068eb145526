import { counted, grouped } from "../../base/counts.js";
import type { PageContent } from "../../io/page/content.js";
import { Choice } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { formatNumbers } from "../ui/format.js";
import { emptyState, facts, inspector, meter, notice, section } from "../ui/parts.js";
import type { Panel } from "../ui/tabs.js";
import { colour } from "../ui/theme.js";
import { LineChart } from "./line-chart.js";

export function solversPanel({ results, whyNoScene }: PageContent): Panel {
  const { curves, solveCount } = results;
  if (curves.length === 0)
    return { body: [emptyState("chart", "No residuals", whyNoScene ?? "The run solved nothing.")] };
  const chart = new LineChart({
    ...{ label: "Residuals", stepName: "Iteration", isLogarithmic: true },
    describe: (step, values) => {
      const residual = values[values.length - 1];
      return [
        h("strong", `Iteration ${grouped(step)}`),
        residual !== undefined &&
          h("span.muted", `Relative residual ${formatNumbers(residual, 3)}`),
      ];
    },
  });
  const lines = curves.map(({ steps, residuals }) => ({ steps, values: residuals }));
  const most = curves.reduce((best, { iterations }) => Math.max(best, iterations), 1);
  const tintOf = (index: number): string => (curves[index].hasConverged ? "accent" : "fault");
  const buttons = curves.map(({ number, iterations }, index) =>
    h(
      "button.row",
      { "aria-label": `Solve ${number}` },
      h("span.rank", grouped(number)),
      meter(iterations / most, `var(--${tintOf(index)})`),
      h("span.muted.count", grouped(iterations)),
    ),
  );
  const summary = h("div");
  const choice = new Choice("Solve", buttons, (index) => {
    const { number, method, iterations, residuals, hasConverged } = curves[index];
    chart.show([
      ...lines.map((line) => ({ ...line, isFaint: true, stroke: () => colour("faint-line") })),
      { ...lines[index], stroke: () => colour(tintOf(index)) },
    ]);
    const rows = facts([
      ["Method", hasConverged ? method : h("span.bad", "did not converge")],
      ["Iterations", grouped(iterations)],
      ["Last relative residual", formatNumbers(residuals[residuals.length - 1], 2)],
    ]);
    fill(summary, section(`Solve ${grouped(number)}`, rows));
  });
  choice.choose(curves.length - 1);
  return {
    tools: [
      solveCount > curves.length && notice(`${curves.length} of ${counted(solveCount, "solve")}`),
      h("span.muted", "The residual's norm over the first"),
    ],
    body: [
      chart.element,
      inspector(summary, curves.length > 1 && section("Iterations by solve", choice.element)),
    ],
  };
}
