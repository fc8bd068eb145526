import { Choice } from "./controls.js";
import { type Child, fill, h, onKey } from "./dom.js";

export interface Panel {
  readonly body: readonly Child[];
  /** These go beside the tabs. */
  readonly tools?: readonly Child[];
}

interface Tab {
  readonly name: string;
  readonly key: string;
  /** Is called when the panel is first opened. */
  build(): Panel;
}

export class Tabs {
  readonly element: HTMLElement;
  private readonly choice: Choice;

  constructor(label: string, tabs: readonly Tab[]) {
    const [tools, body] = [h("div.tools"), h("div.panel", { role: "tabpanel" })];
    const panels: Panel[] = [];
    const show = (index: number): void => {
      const panel = (panels[index] ??= tabs[index].build());
      body.setAttribute("aria-label", tabs[index].name);
      fill(tools, ...(panel.tools ?? []));
      fill(body, ...panel.body);
    };
    const buttons = tabs.map(({ name, key }) => h("button.tab", { title: `Key ${key}` }, name));
    this.choice = new Choice(label, buttons, show, "tab");
    this.element = h("section.group", h("div.bar", this.choice.element, tools), body);
    tabs.forEach(({ key }, index) => {
      onKey(document.body, { [key]: () => this.enter(index) });
    });
  }

  open(index: number): void {
    this.choice.choose(index);
  }

  /** Opens a panel, and gives its picture the focus. */
  enter(index: number): void {
    this.open(index);
    const find = (selector: string): HTMLElement | null => this.element.querySelector(selector);
    (find("[role=img][tabindex]") ?? find("[role=tab][aria-selected=true]"))?.focus();
  }
}
