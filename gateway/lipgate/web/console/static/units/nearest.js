// The units that are nearest to a place, with their status and distance.

import { call, now } from "../api.js";
import { byId, element, setChildren } from "../dom.js";
import { onRowClick } from "../shell/elements.js";
import { attempt } from "../shell/errors.js";
import { duration } from "../words.js";
import { StatusFilter } from "./status-filter.js";
import { badge, styleOf } from "./statuses.js";

const MOST_SHOWN = 6;
const RELOAD_MS = 4000;
const FRESH_S = 300;

/**
 * @typedef {object} Nearby
 * @property {string} radio
 * @property {string | null} name
 * @property {string} presence
 * @property {boolean} emergency
 * @property {number | null} unit_status
 * @property {number} distance_m
 * @property {number | null} age_s
 * @property {string | null} no_fix_since
 * @property {PositionFeature} position
 */

export class Nearest {
  #statuses = new StatusFilter(byId("nearest-statuses"), () => this.#load());
  /** @type {Point | Unit | null} */
  #from = null;
  #subject = "";
  #loadedAt = -Infinity;
  #turn = 0;

  /** @param {(id: string) => void} select */
  constructor(select) {
    onRowClick(byId("nearest-list"), select);
  }

  /**
   * @param {Point | Unit | null} from A unit is left out of its own list.
   * @param {HTMLElement} panel The panel that the list stands in.
   * @param {Fleet} fleet
   */
  render(from, panel, fleet) {
    const section = byId("nearest");
    section.hidden = !from;
    this.#from = from;
    if (!from) return;
    if (section.parentElement !== panel) panel.append(section);
    this.#statuses.render(fleet.sorted);
    const subject = "id" in from ? from.id : `${from.lon},${from.lat}`;
    if (subject !== this.#subject) byId("nearest-list").replaceChildren();
    if (subject !== this.#subject || performance.now() - this.#loadedAt > RELOAD_MS) this.#load();
    this.#subject = subject;
  }

  async #load() {
    const [from, turn, { chosen }] = [this.#from, ++this.#turn, this.#statuses];
    if (!from) return;
    this.#loadedAt = performance.now();
    const only = chosen.size ? `&unit_status=${[...chosen]}` : "";
    const isLoaded = await attempt(byId("nearest-error"), async () => {
      /** @type {{radios: Nearby[]}} */
      const { radios } = await call(`v1/radios?near=${from.lon},${from.lat}&limit=${MOST_SHOWN + 1}${only}`);
      const others = radios.filter(({ radio }) => !("id" in from) || radio !== from.id).slice(0, MOST_SHOWN);
      const rows = others.length ? others.map(row) : [element("li", { className: "hint" }, "No unit matches.")];
      if (turn === this.#turn) setChildren(byId("nearest-list"), rows);
    });
    // Old distances must not pass for current ones.
    if (!isLoaded && turn === this.#turn) byId("nearest-list").replaceChildren();
  }
}

/** @param {number} metres */
const distance = (metres) => (metres < 995 ? `${Math.round(metres / 10) * 10} m` : `${(metres / 1000).toFixed(1)} km`);

/** @param {Nearby} unit */
function doubtAbout({ emergency, presence, age_s: ageS, no_fix_since: lostAt, position: { properties: fix } }) {
  // A report that gives no age is at least as old as its arrival.
  const knownS = ageS ?? (now() - Date.parse(fix.time)) / 1000;
  const bound = ageS === null ? "at least " : (fix.max_age_s ?? 0) > 5 ? "up to " : "";
  const isUndated = ageS === null && fix.last_known;
  const age = isUndated ? "fix of unknown age" : (lostAt || knownS > FRESH_S) && `last known ${bound}${duration(knownS * 1000)} ago`;
  const state = { off: "switched off", stale: "silent" }[presence];
  return [emergency && "EMERGENCY", state, age].filter(Boolean).join(", ");
}

/** @param {Nearby} unit */
function row(unit) {
  const doubt = doubtAbout(unit);
  const status = styleOf(unit.unit_status)?.name ?? "No status";
  const button = element(
    "button",
    { value: unit.radio, className: "row" },
    element("b", {}, badge(unit.unit_status), unit.name ?? unit.radio),
    element("span", {}, distance(unit.distance_m)),
    element("small", {}, status, doubt && element("span", { className: "doubt" }, ` · ${doubt}`)),
  );
  return element("li", {}, button);
}
