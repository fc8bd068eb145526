import { select } from "../ui/controls.js";
import { laneName } from "./log.js";
import { ANY, type Filter, type TimelineView } from "./view.js";

const LABELS = { type: "Type", phase: "Phase", from: "Sender", to: "Receiver" } as const;

/** A menu for each of these parts of the filter. */
export function filterMenus(view: TimelineView, keys: readonly (keyof Filter)[]): HTMLElement[] {
  const { log } = view;
  return keys.map((key) => {
    const isLane = key === "from" || key === "to";
    const options = [...new Set(log.timeline.traffic[key])]
      .sort((a, b) => (key === "type" ? log.text(a).localeCompare(log.text(b)) : a - b))
      .map((value) => [value, isLane ? laneName(value) : log.text(value)] as const);
    const all = [ANY, `All ${LABELS[key].toLowerCase()}s`] as const;
    const menu = select(LABELS[key], [all, ...options], (value) =>
      view.setFilter({ [key]: value }),
    );
    const follow = (): void => {
      menu.value = String(view.filter[key]);
      menu.classList.toggle("active", view.filter[key] !== ANY);
    };
    view.on(["filter"], follow);
    follow();
    return menu;
  });
}
