// The names and colours of unit statuses, from the gateway's configuration.

import { element } from "../dom.js";

const UNNAMED_COLOUR = "#5d6c7b";

/** @type {Map<number, StatusStyle>} */
let styles = new Map();

/** @param {StatusStyle[]} statuses */
export function setStatuses(statuses) {
  styles = new Map(statuses.map((each) => [each.value, each]));
}

export const allStatuses = () => [...styles.values()];

/** @param {number | null} value */
export function styleOf(value) {
  if (value === null) return null;
  const { name = null, colour = null, key = "?", is_request = false } = styles.get(value) ?? {};
  const fill = colour ?? UNNAMED_COLOUR;
  return { name: name ?? `Status ${value}`, key, is_request, hasColour: colour !== null, fill, ink: inkOn(fill) };
}

/**
 * Black or white, whichever reads better on a colour.
 * @param {string} colour As #rrggbb.
 */
function inkOn(colour) {
  const [red, green, blue] = [1, 3, 5].map((at) => (parseInt(colour.slice(at, at + 2), 16) / 255) ** 2.2);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 ? "#000" : "#fff";
}

/**
 * The status's key on its colour. The key tells statuses apart for those who cannot tell the colours.
 * @param {number | null} value
 */
export function badge(value) {
  const style = styleOf(value);
  const node = element("span", { className: "badge", hidden: !style, ariaHidden: "true" }, style?.key);
  if (style) Object.assign(node.style, { background: style.fill, color: style.ink });
  return node;
}
