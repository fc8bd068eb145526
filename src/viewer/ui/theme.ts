const listeners: (() => void)[] = [];
const resolved = new Map<string, string>();
const root = document.documentElement;

function setTheme(isDark: boolean): void {
  root.dataset.theme = isDark ? "dark" : "light";
  resolved.clear();
  for (const listener of listeners) listener();
}

export function followSystemTheme(): void {
  const query = matchMedia("(prefers-color-scheme: dark)");
  query.addEventListener("change", () => setTheme(query.matches));
  setTheme(query.matches);
}

export const toggleTheme = (): void => setTheme(root.dataset.theme !== "dark");

/** What is drawn on a canvas has to be drawn again, also once the font is there. */
export function onRestyle(listener: () => void): void {
  listeners.push(listener);
  void document.fonts.ready.then(listener);
}

/** The value of one of the style sheet's colours, for a canvas. */
export function colour(name: string): string {
  if (!resolved.has(name))
    resolved.set(name, getComputedStyle(root).getPropertyValue(`--${name}`).trim());
  return resolved.get(name) as string;
}

export const font = (size: number, weight = 400): string => `${weight} ${size}px ${colour("sans")}`;

export const stateColour = (state: string): string => colour(`state-${state}`) || colour("faint");
export const stateVariable = (state: string): string => `var(--state-${state}, var(--faint))`;

const SERIES =
  "#5b8def #f2994a #35b88f #e5669b #9b7bea #e3c13f #3cb8d9 #e8695a #8bbf4d #b98a6a".split(" ");

/** For the n-th partition or curve. */
export const seriesColour = (n: number): string => SERIES[n % SERIES.length];
