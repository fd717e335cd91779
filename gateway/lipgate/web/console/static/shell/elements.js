// Finding and filling the page's controls.

import { byId, element, setChildren } from "../dom.js";

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const found = byId(id);
  if (found instanceof kind) return found;
  throw new TypeError(`The page has no ${kind.name} with the id ${id}.`);
}

/** @param {string} id */
export const inputById = (id) => find(id, HTMLInputElement);

/** @param {string} id */
export const selectById = (id) => find(id, HTMLSelectElement);

/**
 * The chosen value stays a choice even if it is no longer offered, so no filter changes by itself.
 * @param {HTMLSelectElement} select
 * @param {[value: string, text: string][]} choices
 */
export function setChoices(select, choices, chosen = select.value) {
  const isOffered = !chosen || choices.some(([value]) => value === chosen);
  const all = isOffered ? choices : [...choices, [chosen, chosen]];
  setChildren(select, all.map(([value, text]) => element("option", { value }, text)));
  if (chosen) select.value = chosen;
}

/**
 * @param {string} id
 * @param {() => void} handle
 */
export function onSubmit(id, handle) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

/**
 * Rows are replaced as they change, so their list takes their clicks.
 * @param {HTMLElement} list
 * @param {(key: string) => void} handle
 */
export function onRowClick(list, handle) {
  list.addEventListener("click", ({ target }) => {
    const row = target instanceof Element ? target.closest("button[value]") : null;
    if (row instanceof HTMLButtonElement) handle(row.value);
  });
}

/**
 * A time as the value of a `datetime-local` field.
 * @param {number} ms
 */
export function localTime(ms) {
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
