// What this tab keeps across a reload.

const PREFIX = `lipgate-kept:${location.pathname}:`;
let isForgotten = false;

/**
 * @template T
 * @param {string} key
 * @param {T} otherwise
 * @returns {T}
 */
export function kept(key, otherwise) {
  return JSON.parse(sessionStorage.getItem(PREFIX + key) ?? "null") ?? otherwise;
}

/**
 * @param {string} key
 * @param {unknown} value
 */
export function keep(key, value) {
  if (isForgotten) return;
  try {
    sessionStorage.setItem(PREFIX + key, JSON.stringify(value));
  } catch {
    // A full storage costs only this value at the next reload.
  }
}

/** The next user of this tab must not see drafts and notices. */
export function forgetKept() {
  isForgotten = true;
  for (const key of Object.keys(sessionStorage)) {
    if (key.startsWith(PREFIX)) sessionStorage.removeItem(key);
  }
}

/** @param {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} field */
function keepField(field) {
  const isBox = field instanceof HTMLInputElement && field.type === "checkbox";
  const read = () => (isBox ? String(field.checked) : field.value);
  const value = kept(field.id, read());
  // A list that is filled later must offer the value meanwhile.
  if (field instanceof HTMLSelectElement && ![...field.options].some((o) => o.value === value)) {
    field.add(new Option(value, value));
  }
  if (isBox) field.checked = value === "true";
  else field.value = value;
  return () => keep(field.id, read());
}

/** Restores each field that has `data-keep`, and saves it as the page goes. */
export function keepFields() {
  /** @type {NodeListOf<HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement>} */
  const fields = document.querySelectorAll("[data-keep]");
  const savers = [...fields].map(keepField);
  addEventListener("pagehide", () => savers.forEach((save) => save()));
}
