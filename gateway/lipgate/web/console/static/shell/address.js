// The address names the view, the selected radio and the marked place, as #view=events&radio=1001.

import { keep, kept } from "./kept.js";

/** @typedef {{view: string, radio: string | null, place: string | null}} Address */

/** @returns {Address} */
export function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  return { view: parts.get("view") ?? "map", radio: parts.get("radio"), place: parts.get("place") };
}

/** @param {Address} address */
export function writeAddress({ view, radio, place }) {
  const parts = new URLSearchParams({ ...(view !== "map" && { view }), ...(radio && { radio }), ...(place && { place }) });
  const hash = String(parts).replace("%2C", ",");
  if (hash !== location.hash.slice(1)) history.replaceState(null, "", hash ? `#${hash}` : location.pathname);
  keep("address", location.hash);
}

/** Whether the page was loaded again, and not opened by a link to something else. */
export const isSameAddress = () => kept("address", "never") === location.hash;
