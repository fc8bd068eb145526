import { type Child, h, onKey } from "./dom.js";
import { icon, type IconName } from "./icons.js";

export function iconButton(name: IconName, label: string, act: () => void): HTMLButtonElement {
  const button = h("button.icon-button", { "aria-label": label, title: label }, icon(name));
  button.addEventListener("click", act);
  return button;
}

export function select(
  label: string,
  options: readonly (readonly [value: number, text: string])[],
  choose: (value: number) => void,
): HTMLSelectElement {
  const element = h(
    "select",
    { "aria-label": label },
    ...options.map(([value, text]) => h("option", { value: String(value) }, text)),
  );
  element.addEventListener("change", () => choose(Number(element.value)));
  return element;
}

export const labelled = (label: string, control: Child): HTMLElement =>
  h("label.setting", h("span", label), control);

export function toggle(label: string, isOn: boolean, set: (isOn: boolean) => void): HTMLElement {
  const input = h("input.switch", { type: "checkbox", role: "switch" });
  input.checked = isOn;
  input.addEventListener("change", () => set(input.checked));
  return labelled(label, input);
}

/** Moves a slider without telling its listener. */
export function follow(input: HTMLInputElement, value: number): void {
  input.valueAsNumber = value;
  input.style.setProperty("--share", `${(100 * value) / Number(input.max)}%`);
}

/** From 0 to `most`, in whole steps. */
export function slider(
  label: string,
  { value, most }: { value: number; most: number },
  set: (value: number) => void,
): HTMLInputElement {
  const input = h("input", { type: "range", "aria-label": label, min: "0", max: String(most) });
  follow(input, value);
  input.addEventListener("input", () => {
    follow(input, input.valueAsNumber);
    set(input.valueAsNumber);
  });
  return input;
}

export const shareSlider = (label: string, share: number, set: (share: number) => void): Child =>
  labelled(
    label,
    slider(label, { value: 100 * share, most: 100 }, (percent) => set(percent / 100)),
  );

const GROUP_ROLES = { option: "listbox", tab: "tablist", radio: "radiogroup" } as const;

/** Buttons of which one is chosen. The tab key reaches that one, and the arrow keys the others. */
export class Choice {
  readonly element: HTMLElement;
  private chosen = 0;

  constructor(
    label: string,
    private readonly buttons: readonly HTMLElement[],
    private readonly onChoice: (index: number) => void,
    private readonly role: keyof typeof GROUP_ROLES = "option",
  ) {
    const group = GROUP_ROLES[role];
    this.element = h("div", { class: group, role: group, "aria-label": label }, ...buttons);
    buttons.forEach((button, index) => {
      button.addEventListener("click", () => this.choose(index));
      this.label(index);
    });
    const step = (by: number) => (): void => {
      this.choose((this.chosen + by + buttons.length) % buttons.length);
      buttons[this.chosen].focus();
    };
    const [back, on] = [step(-1), step(1)];
    onKey(this.element, { ArrowUp: back, ArrowLeft: back, ArrowDown: on, ArrowRight: on });
  }

  choose(index: number): void {
    this.mark(index);
    this.onChoice(index);
  }

  /** Shows a choice that was made elsewhere. */
  mark(index: number): void {
    const before = this.chosen;
    this.chosen = index;
    for (const each of [before, index]) this.label(each);
  }

  private label(index: number): void {
    const [button, isChosen] = [this.buttons[index], index === this.chosen];
    button.setAttribute("role", this.role);
    button.setAttribute(this.role === "radio" ? "aria-checked" : "aria-selected", String(isChosen));
    button.tabIndex = isChosen ? 0 : -1;
  }
}
