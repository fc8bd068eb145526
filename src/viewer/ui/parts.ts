import { type Child, h, styled } from "./dom.js";
import { icon, type IconName } from "./icons.js";

export const section = (title: string, ...children: Child[]): HTMLElement =>
  h("section.section", { "aria-label": title }, h("h3", title), ...children);

/** Names with their values. A row without a value is left out. */
export const facts = (rows: readonly (readonly [Child, Child])[]): HTMLElement =>
  h("dl.facts", ...rows.flatMap(([name, value]) => (value ? [h("dt", name), h("dd", value)] : [])));

export const swatch = (background: string): HTMLElement => styled(h("span.swatch"), { background });

export const meter = (share: number, background: string): HTMLElement =>
  h("span.meter", styled(h("span"), { width: `${100 * share}%`, background }));

export const emptyState = (name: IconName, title: string, text: string): HTMLElement =>
  h("div.empty", icon(name), h("h2", title), h("p", text));

/** Says that a view leaves something out. */
export const notice = (text: string, title = text): HTMLElement =>
  h("span.notice", { title }, icon("layers"), h("span", text));

export const inspector = (...children: Child[]): HTMLElement => h("div.inspector", ...children);
