// The subscriptions that hold the selected radio.

import { call, now } from "./api.js";
import { byId, element, setChildren } from "./dom.js";
import { attempt, showError } from "./shell/errors.js";
import { clock, spaced } from "./words.js";

const HOUR_MS = 3_600_000;
// Each takes a request of its own, and requests are rate limited.
const MOST_SHOWN = 10;
const SHARED_KEPT_MS = 30_000;

const pathOf = (id) => `v1/subscriptions/${encodeURIComponent(id)}`;

export class Subscriptions {
  #radio = null;
  #loading = 0;
  #shared = new Map();

  constructor() {
    byId("subscribe").onclick = () => {
      const body = {
        radios: [this.#radio.id],
        every_s: Number(byId("every").value),
        // One that is forgotten must not use airtime for ever.
        stop: new Date(now() + HOUR_MS).toISOString(),
        deliver: "stream",
      };
      this.#change("v1/subscriptions", { method: "POST", body });
    };
  }

  async load(radio) {
    const turn = ++this.#loading;
    if (radio.id !== this.#radio?.id) {
      byId("subscriptions").replaceChildren();
      showError(byId("subscription-error"), null);
    }
    this.#radio = radio;
    const items = await this.#items(radio).catch((error) => [hint(error.message)]);
    if (turn === this.#loading) setChildren(byId("subscriptions"), items);
  }

  async #items(radio) {
    const { subscriptions } = await call("v1/subscriptions");
    const likely = subscriptions.filter(
      ({ state, request }) => state !== "ended" && request.radios.some((each) => holds(each, radio)),
    );
    const found = await Promise.all(likely.slice(-MOST_SHOWN).map(({ id }) => this.#read(id)));
    const items = found.map((subscription) => this.#item(subscription, radio));
    if (likely.length > MOST_SHOWN) items.push(hint(`and ${likely.length - MOST_SHOWN} more`));
    return items.length ? items : [hint("None")];
  }

  // One for a whole fleet is a large answer, so it is read less often.
  async #read(id) {
    if (this.#shared.has(id)) return this.#shared.get(id);
    const subscription = await call(pathOf(id));
    if (subscription.radios.length > 1) {
      this.#shared.set(id, subscription);
      setTimeout(() => this.#shared.delete(id), SHARED_KEPT_MS);
    }
    return subscription;
  }

  #item({ id, client, state, request, radios }, radio) {
    const standing = radios.find((each) => each.radio === radio.id);
    const about = [client, spaced(standing?.state ?? state), standing?.detail].filter(Boolean);
    const text = element("div", {}, wishes(request), element("small", {}, about.join(" · ")));
    // Ending one for a group or a range would reach beyond the radio that is shown.
    const isOnlyThis = request.radios.every((each) => each === radio.id);
    const onclick = () => this.#change(pathOf(id), { method: "DELETE" });
    return element("li", { title: id }, text, isOnlyThis && element("button", { onclick }, "End"));
  }

  async #change(path, options) {
    await attempt(byId("subscription-error"), () => call(path, options));
    await this.load(this.#radio);
  }
}

const hint = (text) => element("li", { className: "hint" }, text);

function holds(selector, { id, groups }) {
  const range = /^(\d+)-(\d+)$/.exec(selector);
  if (range) return Number(id) >= range[1] && Number(id) <= range[2];
  return ["*", id, ...groups.map((group) => `group:${group}`)].includes(selector);
}

function wishes({ every_s, every_m, on, statuses, area, zone, speed_limit_kmh, stop }) {
  const parts = [
    every_s && `every ${every_s} s`,
    every_m && `every ${every_m} m`,
    on?.length && `on ${on.map(spaced).join(", ")}`,
    statuses?.length && `statuses ${statuses.join(", ")}`,
    area && "an area",
    zone && `zone ${zone}`,
    speed_limit_kmh && `limit ${speed_limit_kmh} km/h`,
  ];
  return (parts.filter(Boolean).join(", ") || "every report") + (stop ? `, until ${clock(stop)}` : "");
}
