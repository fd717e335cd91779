// What happened: the event history with its filters.

import { download } from "../api.js";
import { byId, element, setText } from "../dom.js";
import { inputById, onRowClick, selectById, setChoices } from "../shell/elements.js";
import { attempt, showError } from "../shell/errors.js";
import { Picker } from "../units/picker.js";
import { groupChoices } from "../units/search.js";
import { badge } from "../units/statuses.js";
import { clock, place } from "../words.js";
import { EventSearch } from "./search.js";
import { describe, keyOf } from "./wording.js";

const REFRESH_MS = 2000;
// A report without a fix is an event each time, and would crowd out the others.
const USUAL_TYPES = "emergency,emergency_acknowledged,emergency_cleared,status,enter,leave,power_on,power_off,low_battery,stale,retired";

/** @param {GatewayEvent} event */
function pointOf({ last_position: feature }) {
  const [lon, lat] = feature?.geometry.coordinates ?? [];
  return feature && { lon, lat };
}

export class EventsView {
  /** @type {EventSearch | null} */
  #search = null;
  /** @type {Map<string, HTMLElement>} */
  #rows = new Map();
  #fleet;
  #radio;
  #usualTypes;
  #isOutdated = false;
  #loadedAt = -Infinity;

  /**
   * @param {Fleet} fleet
   * @param {boolean} mayReadTexts
   * @param {(point: Point, title: string) => void} showPlace
   */
  constructor(fleet, mayReadTexts, showPlace) {
    this.#fleet = fleet;
    this.#radio = new Picker(inputById("event-radio"), fleet);
    this.#usualTypes = mayReadTexts ? `${USUAL_TYPES},text,sds,message` : USUAL_TYPES;
    if (!mayReadTexts) byId("event-type-messages").remove();
    byId("event-filters").onchange = () => this.load();
    byId("older-events").onclick = () => this.#run((search) => search.loadOlder());
    byId("export-events").onclick = () =>
      this.#run(({ query }) => download(`v1/events?${query}&f=csv`, "events.csv"));
    onRowClick(byId("event-list"), (key) => {
      const event = this.#search?.events.find((each) => keyOf(each) === key);
      const point = event && pointOf(event);
      if (point) showPlace(point, `${event.name ?? event.radio}, ${clock(event.time)}: ${describe(event)}`);
    });
  }

  /** @param {string} id */
  showRadio(id) {
    this.#radio.id = id;
    this.load();
  }

  load() {
    // The fields count in minutes, and the last of them is included.
    const time = (/** @type {string} */ id, plusMs = 0) =>
      inputById(id).value && new Date(Date.parse(inputById(id).value) + plusMs).toISOString();
    try {
      this.#search = new EventSearch({
        type: selectById("event-type").value || this.#usualTypes,
        group: selectById("event-group").value,
        radio: !this.#radio.isEmpty && this.#radio.needed(),
        start: time("event-start"),
        stop: time("event-stop", 59_999),
      });
    } catch (error) {
      this.#search = null;
      showError(byId("event-error"), error);
    }
    this.#show();
    this.#refresh();
  }

  /** Something has happened. */
  outdate() {
    this.#isOutdated = true;
  }

  render() {
    setChoices(selectById("event-group"), groupChoices(this.#fleet));
    if (this.#isOutdated && performance.now() - this.#loadedAt > REFRESH_MS) this.#refresh();
  }

  #refresh() {
    [this.#isOutdated, this.#loadedAt] = [false, performance.now()];
    this.#run((search) => search.refresh());
  }

  /** @param {(search: EventSearch) => Promise<void>} work */
  async #run(work) {
    const search = this.#search;
    if (search) await attempt(byId("event-error"), () => work(search));
    this.#show();
  }

  #show() {
    const { events = [], next = null, isLoaded = false } = this.#search ?? {};
    // Status 0 comes with an emergency event, which says it better.
    const shown = events.filter(({ type, status }) => type !== "status" || status !== 0);
    const keyed = shown.map((event) => ({ event, key: keyOf(event) + describe(event) + clock(event.time) }));
    this.#rows = new Map(keyed.map(({ event, key }) => [key, this.#rows.get(key) ?? row(event)]));
    placeRows(byId("event-list"), [...this.#rows.values()]);
    byId("older-events").hidden = !next;
    setText(byId("no-events"), isLoaded && !events.length ? "No event matches." : "");
  }
}

/**
 * Rows that stay are not moved, so the focus and the place in the list hold while new ones come.
 * @param {HTMLElement} list
 * @param {HTMLElement[]} rows
 */
function placeRows(list, rows) {
  /** @type {Set<Element>} */
  const wanted = new Set(rows);
  for (const old of [...list.children]) if (!wanted.has(old)) old.remove();
  let next = list.firstElementChild;
  for (const each of rows) {
    if (each === next) next = next.nextElementSibling;
    else list.insertBefore(each, next);
  }
}

/** @param {GatewayEvent} event */
function row(event) {
  const [point, fix] = [pointOf(event), event.last_position?.properties];
  const isOld = fix && (fix.last_known || Date.parse(event.time) - Date.parse(fix.time) > 300_000);
  const where = point ? `${isOld ? `Last known, from ${clock(fix.time)}: ` : ""}${place(point)}` : "Place unknown";
  const button = element(
    "button",
    { value: keyOf(event), className: event.type === "emergency" ? "row alarm" : "row" },
    element("b", {}, event.name ?? event.radio),
    element("time", {}, clock(event.time)),
    element("span", { className: "words" }, event.type === "status" && badge(event.status), describe(event)),
    element("small", {}, where),
  );
  return element("li", {}, button);
}
