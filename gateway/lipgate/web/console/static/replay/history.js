// Reading a radio's track for a period.

import { call, radioPath } from "../api.js";
import { trackFix } from "../map/tracks.js";

const PAGE = 5000;

/**
 * The latest `most` fixes of the period, oldest first. Last known ones repeat a place, and are left out.
 * @param {string} id
 * @param {number} start
 * @param {number | null} stop
 * @param {number} most
 */
export async function loadTrack(id, start, stop, most) {
  const iso = (/** @type {number} */ ms) => new Date(ms).toISOString();
  /** @type {import("../map/tracks.js").TrackFix[]} */
  let fixes = [];
  for (let [until, count] = [stop, 0]; count < most; ) {
    const limit = Math.min(PAGE, most - count);
    const period = `start=${iso(start)}${until === null ? "" : `&stop=${iso(until)}`}`;
    /** @type {{features: PositionFeature[]}} */
    const { features } = await call(`${radioPath(id)}/history?${period}&limit=${limit}&f=geojson`).catch(noneIfUnheard);
    const current = features.filter(({ properties }) => !properties.last_known);
    fixes = [...current.map((each) => trackFix(each.properties, each.geometry.coordinates)), ...fixes];
    count += features.length;
    until = Date.parse(features[0]?.properties.time) - 1;
    if (features.length < limit || until < start) return { fixes, isCut: false };
  }
  return { fixes, isCut: true };
}

/** @param {Error & {body?: {code?: string}}} error */
function noneIfUnheard(error) {
  if (error.body?.code !== "unknown_radio") throw error;
  return { features: [] };
}
