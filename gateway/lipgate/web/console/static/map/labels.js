// Paints the names of zones and of an overlay's features, where there is room for them.

import { palette } from "./palette.js";

const MOST_LABELS = 80;
const LEAST_WIDTH_PX = 45;
// The whole world is this wide at zoom level 13.
const TOWN_WORLD_PX = 256 * 2 ** 13;

/** @typedef {Point & {text: string, widthDeg: number, isZone?: boolean}} Label A point has no width. */

/**
 * A label at the top of a zone keeps clear of the units in its middle.
 * @param {string} text
 * @param {import("leaflet").LatLngBounds} bounds
 * @returns {Label}
 */
export function labelOf(text, bounds, isZone = false) {
  const { lng: lon, lat } = bounds.getCenter();
  const widthDeg = bounds.getEast() - bounds.getWest();
  return { text: text.slice(0, 40), lon, lat: isZone ? bounds.getNorth() : lat, widthDeg, isZone };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {Label[]} labels
 */
export function paintLabels(pen, view, labels) {
  /** @type {[x: number, y: number, half: number][]} */
  const taken = [];
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { lineWidth: 3, lineJoin: "round", strokeStyle: `${palette.paper}c0` });
  for (const { text, lon, lat, widthDeg, isZone } of labels) {
    if (widthDeg ? (widthDeg / 360) * view.world < LEAST_WIDTH_PX : view.world < TOWN_WORLD_PX) continue;
    const [x, y] = [view.x(lon), view.y(lat) + (isZone ? -8 : widthDeg ? 0 : 13)];
    if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
    const half = pen.measureText(text).width / 2;
    if (taken.some(([tx, ty, other]) => Math.abs(x - tx) < half + other && Math.abs(y - ty) < 13)) continue;
    pen.fillStyle = isZone ? palette.zone : palette.muted;
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
    if (taken.push([x, y, half]) === MOST_LABELS) return;
  }
}
