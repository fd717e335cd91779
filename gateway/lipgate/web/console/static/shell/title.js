// The tab's title, which is all that shows of a tab in the background.

const warnings = { emergency: "", fault: "", call: "" };

/**
 * @param {keyof warnings} kind
 * @param {string} text
 */
export function setWarning(kind, text) {
  warnings[kind] = text;
  const parts = Object.values(warnings).filter(Boolean);
  const title = [...parts.map((part) => `⚠ ${part}`), "lipgate"].join(" · ");
  if (document.title !== title) document.title = title;
}
