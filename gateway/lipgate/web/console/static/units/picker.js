// A field in which one radio is chosen by its name or id.

import { element, setChildren } from "../dom.js";
import { fold, matcher } from "./search.js";

const MOST_OFFERED = 20;

/** @param {Unit} unit */
export const nameAndId = ({ name, id }) => (name ? `${name} (${id})` : id);

export class Picker {
  #field;
  #fleet;

  /**
   * @param {HTMLInputElement} field
   * @param {Fleet} fleet
   */
  constructor(field, fleet) {
    this.#field = field;
    this.#fleet = fleet;
    const offers = element("datalist", { id: `${field.id}-offers` });
    field.after(offers);
    field.setAttribute("list", offers.id);
    const offer = () => {
      const found = fleet.sorted.filter(matcher(field.value)).slice(0, MOST_OFFERED);
      setChildren(offers, found.map((unit) => element("option", { value: nameAndId(unit) })));
    };
    field.addEventListener("focus", offer);
    field.addEventListener("input", offer);
  }

  /** The radio's id, or `null`. A part of a name is not enough, since a message must not go astray. */
  get id() {
    const text = this.#field.value.trim();
    if (this.#fleet.radios.has(text)) return text;
    const wanted = fold(text);
    const named = this.#fleet.sorted.filter((unit) => unit.name && [unit.name, nameAndId(unit)].map(fold).includes(wanted));
    if (named.length) return named.length === 1 ? named[0].id : null;
    return /^([\d-]+|ext-\S+)$/.test(text) ? text : null;
  }

  /** @param {string | null} id */
  set id(id) {
    const unit = id ? this.#fleet.radios.get(id) : null;
    this.#field.value = unit ? nameAndId(unit) : (id ?? "");
  }

  get isEmpty() {
    return !this.#field.value.trim();
  }

  /** Throws an error for the user if the field names no radio. */
  needed() {
    const { id } = this;
    if (id === null) throw new Error("Choose a radio from the list, or type its whole name or its id.");
    return id;
  }
}
