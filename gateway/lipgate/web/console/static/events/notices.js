// Tells the dispatcher of crossings, texts and requests. Each stays until it is dismissed.

import { call, now } from "../api.js";
import { byId, element, setChildren, setText } from "../dom.js";
import { describe, keyOf } from "./wording.js";
import { styleOf } from "../units/statuses.js";
import { clock, count } from "../words.js";
import { inputById, onRowClick } from "../shell/elements.js";
import { keep, kept } from "../shell/kept.js";
import { setWarning } from "../shell/title.js";

const MOST_SHOWN = 3;
const MOST_KEPT = 100;

export class Notices {
  /** @type {GatewayEvent[]} */
  #notices = kept("notices", []);
  #seen = kept("notices-seen", { time: new Date(now()).toISOString(), seq: 0 });
  #types;
  #chime;

  /**
   * @param {boolean} mayReadTexts
   * @param {{open: (notice: GatewayEvent) => void, chime: () => void}} actions
   */
  constructor(mayReadTexts, { open, chime }) {
    this.#chime = chime;
    this.#types = ["enter", "leave", "status", ...(mayReadTexts ? ["text", "message"] : [])];
    onRowClick(byId("notice-list"), (key) => {
      const notice = this.#notices.find((each) => keyOf(each) === key);
      this.#notices = this.#notices.filter((each) => each !== notice);
      this.render();
      if (notice) open(notice);
    });
    byId("dismiss").onclick = () => {
      this.#notices = [];
      this.render();
    };
    addEventListener("pagehide", () => {
      keep("notices", this.#notices);
      keep("notices-seen", this.#seen);
    });
  }

  /** Finds what happened while the page had no connection. */
  async catchUp() {
    const { time, seq } = this.#seen;
    /** @type {EventPage} */
    const page = await call(`v1/events?type=${this.#types}&start=${time}&limit=1000`);
    for (const event of page.events.toReversed()) if (event.seq > seq) this.take(event);
  }

  /** @param {GatewayEvent} event */
  take(event) {
    if (event.seq > this.#seen.seq) this.#seen = { time: event.time, seq: event.seq };
    const isKnown = (/** @type {GatewayEvent} */ each) => each.seq === event.seq && keyOf(each) === keyOf(event);
    if (!isNoteworthy(event) || this.#notices.some(isKnown)) return;
    this.#notices.unshift(event);
    if (!isCrossing(event)) this.#chime();
    // A burst of crossings must not push a text or a request out.
    this.#notices.sort((a, b) => Number(isCrossing(a)) - Number(isCrossing(b)));
    this.#notices.splice(MOST_KEPT);
  }

  /** The messages view shows these now. */
  dismissMessages() {
    this.#notices = this.#notices.filter(({ type }) => type !== "text" && type !== "message");
  }

  render() {
    const { length } = this.#notices;
    const rows = this.#notices.slice(0, MOST_SHOWN).map((event) => {
      const parts = [element("time", {}, clock(event.time)), `${event.name ?? event.radio}: ${describe(event)}`];
      return element("li", {}, element("button", { value: keyOf(event), className: isCrossing(event) ? "" : "call" }, ...parts));
    });
    setChildren(byId("notice-list"), rows);
    byId("notices").hidden = !length;
    setText(byId("dismiss"), length > 1 ? `Dismiss all ${length}` : "Dismiss");
    const calls = this.#notices.filter((each) => !isCrossing(each)).length;
    setWarning("call", calls ? count(calls, "call", "calls") : "");
    const unread = this.#notices.filter(({ type }) => type === "text").length;
    setText(byId("unread"), String(unread));
    byId("unread").hidden = !unread;
  }
}

/** @param {GatewayEvent} event */
const isCrossing = ({ type }) => type === "enter" || type === "leave";

/** @param {GatewayEvent} event */
function isNoteworthy(event) {
  if (isCrossing(event)) return inputById("tell-crossings").checked;
  if (event.type === "status") return styleOf(event.status)?.is_request;
  return event.type === "text" || event.outcome === "failed";
}
