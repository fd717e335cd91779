// A row of buttons that choose any number of statuses.

import { element, setChildren, setText } from "../dom.js";
import { keep, kept } from "../shell/kept.js";
import { badge, styleOf } from "./statuses.js";

export class StatusFilter {
  /** @type {Set<number>} */
  chosen;
  #row;
  #onChange;
  /** @type {Map<string, HTMLButtonElement>} */
  #buttons = new Map();

  /**
   * @param {HTMLElement} row
   * @param {() => void} onChange
   */
  constructor(row, onChange) {
    this.#row = row;
    this.#onChange = onChange;
    this.chosen = new Set(kept(row.id, []));
  }

  /** @param {Unit} unit */
  passes = ({ status }) => !this.chosen.size || (status !== null && this.chosen.has(status));

  /**
   * It offers the statuses that these units have.
   * @param {Unit[]} units
   */
  render(units) {
    const counts = new Map([...this.chosen].map((value) => [value, 0]));
    for (const { status } of units) if (status !== null) counts.set(status, (counts.get(status) ?? 0) + 1);
    const buttons = [...counts].sort(([a], [b]) => a - b).map(([value, count]) => this.#button(value, count));
    if (buttons.some((button, at) => button !== this.#row.children[at])) this.#row.replaceChildren(...buttons);
    setChildren(this.#row, buttons);
    this.#row.hidden = !buttons.length;
  }

  /**
   * Buttons are reused, so that one keeps the focus while its count changes.
   * @param {number} value
   * @param {number} count
   */
  #button(value, count) {
    const { name = "", fill } = styleOf(value) ?? {};
    const key = `${value} ${name} ${fill}`;
    const onclick = () => this.#toggle(value);
    const button = this.#buttons.get(key) ?? element("button", { onclick }, badge(value), element("span"));
    this.#buttons.set(key, button);
    setText(button.children[1], `${name} ${count}`);
    button.ariaPressed = String(this.chosen.has(value));
    return button;
  }

  /** @param {number} value */
  #toggle(value) {
    if (!this.chosen.delete(value)) this.chosen.add(value);
    keep(this.#row.id, [...this.chosen]);
    this.#onChange();
  }
}
