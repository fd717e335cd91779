// Paints tracks. A line is drawn only where the radio is known to have travelled.

import { clock, duration } from "../words.js";
import { palette } from "./palette.js";

const GAP_MS = 600_000;
const TOP_SPEED_M_S = 500 / 3.6;
const M_PER_DEGREE = 111_195;
const LEAST_STEP_PX = 3;
const REACH_PX = 14;

/** @typedef {Point & {seq: number, at: number, speed: number | null, accuracy: number}} TrackFix */
/** @typedef {{fixes: TrackFix[], label: string, colour?: string, until?: number}} Track `until` is a replay's time. */
/** @typedef {{x: number, y: number, fix: TrackFix, label: string}} Dot */

/**
 * @param {Fix} fix
 * @param {number[]} coordinates
 * @returns {TrackFix}
 */
export function trackFix({ seq, time, speed_kmh: speed, accuracy_m: accuracy }, [lon, lat]) {
  return { seq, at: Date.parse(time), lon, lat, speed, accuracy: accuracy ?? 0 };
}

/**
 * Whether the radio was silent for long between two fixes, or cannot have driven that far.
 * @param {TrackFix} from
 * @param {TrackFix} to
 */
function isGap(from, to) {
  const east = (((to.lon - from.lon + 540) % 360) - 180) * Math.cos((to.lat * Math.PI) / 180);
  const metres = Math.hypot(east, to.lat - from.lat) * M_PER_DEGREE - from.accuracy - to.accuracy;
  return to.at - from.at > GAP_MS || metres > ((to.at - from.at) / 1000 + 5) * TOP_SPEED_M_S;
}

/**
 * Makes the path, and returns its points.
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {TrackFix[]} fixes
 */
function trace(pen, view, fixes) {
  /** @type {{x: number, y: number, fix: TrackFix}[]} */
  const points = [];
  pen.beginPath();
  for (const [index, fix] of fixes.entries()) {
    const [x, y, last] = [view.x(fix.lon), view.y(fix.lat), points.at(-1)];
    // A line of no length shows as a dot, for a fix between two gaps.
    if (!last || isGap(fixes[index - 1], fix)) pen.moveTo(x - 0.01, y);
    else if (Math.abs(x - last.x) + Math.abs(y - last.y) < LEAST_STEP_PX) continue;
    pen.lineTo(x, y);
    points.push({ x, y, fix });
  }
  return points;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {Track[]} tracks
 * @returns {Dot[]} What the pointer can be over.
 */
export function paintTracks(pen, view, tracks) {
  /** @type {(strokeStyle: string, lineWidth: number) => void} */
  const stroke = (strokeStyle, lineWidth) => Object.assign(pen, { strokeStyle, lineWidth }).stroke();
  pen.lineJoin = pen.lineCap = "round";
  const dots = tracks.flatMap(({ fixes, label, colour = palette.track, until }) => {
    const points = trace(pen, view, fixes);
    if (until !== undefined) {
      pen.setLineDash([1, 5]);
      stroke(colour, 2.5);
      pen.setLineDash([]);
      trace(pen, view, fixes.filter(({ at }) => at <= until));
    }
    stroke(palette.paper, 6);
    stroke(colour, 3);
    return points.map((point) => ({ ...point, label }));
  });
  for (const track of tracks) paintHead(pen, view, track);
  return dots;
}

/**
 * Where the radio was last known to be at a replay's time.
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {Track} track
 */
function paintHead(pen, view, { fixes, label, colour = palette.track, until = -Infinity }) {
  const fix = fixes.findLast(({ at }) => at <= until);
  if (!fix) return;
  const [x, y, isOld] = [view.x(fix.lon), view.y(fix.lat), until - fix.at > GAP_MS];
  pen.beginPath();
  pen.arc(x, y, 7, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: isOld ? palette.paper : colour, strokeStyle: isOld ? colour : palette.paper, lineWidth: 3 });
  pen.fill();
  pen.stroke();
  const text = isOld ? `${label} · ${duration(until - fix.at)} before` : label;
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "left", textBaseline: "middle" });
  Object.assign(pen, { fillStyle: palette.ink, strokeStyle: palette.paper });
  const left = Math.min(x + 13, view.width - pen.measureText(text).width - 4);
  const middle = left < x + 13 ? y - 17 : y;
  pen.strokeText(text, left, middle);
  pen.fillText(text, left, middle);
}

/**
 * The fix under the pointer, with its time and speed in words.
 * @param {Dot[]} dots
 * @param {{x: number, y: number}} pointer
 */
export function dotAt(dots, { x, y }) {
  let [nearest, least] = [/** @type {Dot | null} */ (null), REACH_PX];
  for (const dot of dots) {
    const distance = Math.hypot(dot.x - x, dot.y - y);
    if (distance <= least) [nearest, least] = [dot, distance];
  }
  if (!nearest) return null;
  const { fix, label } = nearest;
  return { ...fix, text: `${label} · ${clock(fix.at)} · ${fix.speed === null ? "speed unknown" : `${Math.round(fix.speed)} km/h`}` };
}
