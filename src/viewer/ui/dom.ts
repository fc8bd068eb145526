export type Child = Node | string | false | null | undefined;
type Attributes = Readonly<Record<string, string>>;
type Tag = keyof HTMLElementTagNameMap;

export const present = (children: readonly Child[]): (Node | string)[] =>
  children.filter((child): child is Node | string => Boolean(child));

/** An element from `tag.class.class`. Strings become text nodes, and so are never markup. */
export function h<T extends Tag>(
  selector: T | `${T}.${string}`,
  ...parts: (Child | Attributes)[]
): HTMLElementTagNameMap[T] {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag as T);
  if (classes.length > 0) element.classList.add(...classes);
  for (const part of parts) {
    if (!part) continue;
    if (typeof part === "string" || part instanceof Node) element.append(part);
    else for (const [name, value] of Object.entries(part)) element.setAttribute(name, value);
  }
  return element;
}

const FOCUSABLE = ":is(button, input, select, [tabindex]):not([tabindex='-1'])";

/** If the focus was in what is replaced, it goes to the control that takes that one's place. */
export function fill(element: HTMLElement, ...children: Child[]): void {
  const controls = (): Element[] => [...element.querySelectorAll(FOCUSABLE)];
  const position = controls().indexOf(document.activeElement as Element);
  element.replaceChildren(...present(children));
  if (position < 0) return;
  const heir = controls()[position] ?? controls().at(-1);
  if (!heir) element.tabIndex = -1;
  ((heir ?? element) as HTMLElement).focus({ preventScroll: true });
}

/** The page's policy forbids the `style` attribute, but not the property. */
export function styled<T extends HTMLElement>(element: T, style: Partial<CSSStyleDeclaration>): T {
  Object.assign(element.style, style);
  return element;
}

/** Letters are given in lower case, and other keys may follow `Shift+`. A field that takes text keeps its keys. */
export function onKey(element: HTMLElement, actions: Readonly<Record<string, () => void>>): void {
  element.addEventListener("keydown", (event) => {
    const key =
      event.key.length === 1
        ? event.key.toLowerCase()
        : `${event.shiftKey ? "Shift+" : ""}${event.key}`;
    const isTyping = (event.target as Element).matches(
      "select, input[type=search], input[type=text]",
    );
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !(key in actions)) return;
    event.preventDefault();
    actions[key]();
  });
}

/** Returns a function that has `work` done before the next frame, once however often it is called. */
export function oncePerFrame(work: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      work();
    });
  };
}

export const clamp = (value: number, least: number, most: number): number =>
  Math.max(least, Math.min(most, value));
