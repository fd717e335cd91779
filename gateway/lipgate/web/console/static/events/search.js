// The results of one search of the event history, newest first, kept up to date.

import { call } from "../api.js";
import { keyOf } from "./wording.js";

const PAGE = 100;
const MOST_KEPT = 2000;

export class EventSearch {
  /** @type {GatewayEvent[]} */
  events = [];
  /** @type {string | null} */
  next = null;
  isLoaded = false;
  query;

  /** @param {Record<string, string | null | false>} filters Those that are empty are left out. */
  constructor(filters) {
    const given = Object.entries(filters).flatMap(([name, value]) => (value ? [[name, value]] : []));
    this.query = String(new URLSearchParams(given));
  }

  /** @returns {Promise<EventPage>} */
  #page(more = "") {
    return call(`v1/events?${this.query}&limit=${PAGE}${more}`);
  }

  /** Reads the newest page again. Older ones stay if that reaches them, so the list has no hole. */
  async refresh() {
    const { events, next } = await this.#page();
    const last = events.at(-1);
    const overlap = last && next ? this.events.findIndex((each) => keyOf(each) === keyOf(last)) : -1;
    if (overlap < 0 || this.events.length > MOST_KEPT) [this.events, this.next] = [events, next];
    else this.events = [...events, ...this.events.slice(overlap + 1)];
    this.isLoaded = true;
  }

  async loadOlder() {
    const after = this.next;
    const { events, next } = await this.#page(`&after=${after}`);
    if (after === this.next) [this.events, this.next] = [[...this.events, ...events], next];
  }
}
