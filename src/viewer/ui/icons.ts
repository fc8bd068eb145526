/** Strokes on a square of 16. */
const PATHS = {
  alert: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1",
  bolt: "M9 1.5L3.5 9H8l-1 5.5L12.5 7H8z",
  chart: "M2 2v12h12M4.5 5l3 4 2.5-2 3.5 4",
  check: "M3.5 8.5l3 3 6-7",
  cross: "M4 4l8 8M12 4l-8 8",
  cube: "M8 1.5l5.5 3v7l-5.5 3-5.5-3v-7zM2.5 4.5l5.5 3 5.5-3M8 7.5v7",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  keyboard: "M1.5 4h13v8.5h-13zM4.5 6.8h.1M8 6.8h.1M11.5 6.8h.1M5 9.8h6",
  layers: "M8 2l6 3.3-6 3.3-6-3.3zM2 8.2l6 3.3 6-3.3M2 11l6 3.3 6-3.3",
  minus: "M3.5 8h9",
  pause: "M5.5 3.5v9M10.5 3.5v9",
  play: "M4.5 3l8.5 5-8.5 5z",
  plus: "M3.5 8h9M8 3.5v9",
  pointer: "M3 2.5l10 4.3-4.4 1.8L6.8 13z",
  restart: "M2.8 8A5.2 5.2 0 108 2.8c-1.9 0-3.4 1-4.7 2.7M3 2.3v3.4h3.4",
  theme: "M8 2a6 6 0 100 12A6 6 0 008 2zM8 2v12M8 5.5h5M8 8h6M8 10.5h5",
} as const;

export type IconName = keyof typeof PATHS;

export function svg<T extends keyof SVGElementTagNameMap>(
  tag: T,
  attributes: Readonly<Record<string, string | number>>,
  ...children: (Node | string)[]
): SVGElementTagNameMap[T] {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export const icon = (name: IconName): SVGSVGElement =>
  svg(
    "svg",
    { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );
