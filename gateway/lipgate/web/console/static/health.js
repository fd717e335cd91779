// The health view, and the count of faults on its button.

import { call } from "./api.js";
import { showFaults } from "./connection.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { faultsOf } from "./shell/faults.js";
import { clock, spaced } from "./words.js";

const POLL_MS = 3000;
const PATIENCE_MS = 8000;
const AIRTIME_WINDOW_MS = 60_000;

export class Health {
  #session;
  #samples = [];
  #isLoading = false;
  #onHealth;

  constructor(session, { onHealth }) {
    this.#onHealth = onHealth;
    this.#session = session;
    setInterval(() => this.load(), POLL_MS);
  }

  async load() {
    if (this.#isLoading) return;
    this.#isLoading = true;
    try {
      // A gateway that is not ready says why in its 503.
      const health = await call("readyz", { signal: AbortSignal.timeout(PATIENCE_MS) }).catch((error) => error.body ?? {});
      // A gateway that hangs keeps the stream open, so this notices it sooner.
      if (!("ready" in health)) showFaults(null);
      if (!health.links) return;
      showFaults(faultsOf(health));
      this.#onHealth(health);
      await this.#show(health);
    } finally {
      this.#isLoading = false;
    }
  }

  async #show({ links, outputs, store, ingest, directory, pushes, nodes = [] }) {
    const at = performance.now();
    this.#samples = [...this.#samples.filter((s) => at - s.at < AIRTIME_WINDOW_MS), { at, links }];
    const parts = [store, ingest, directory, ...Object.values(links), ...Object.values(outputs)];
    const faults = parts.filter((part) => !part.up || part.held || part.emergencies > 0).length + Number(pushes.failing > 0);
    setText(byId("faults"), `${faults} down`);
    byId("faults").hidden = !faults;
    if (byId("health").hidden) return;
    const linkRows = Object.entries(links).map(([name, link]) => [
      name,
      linkState(link),
      link.received,
      tally(link.rejected),
      link.sent,
      link.queued,
      this.#airtime(name, link),
    ]);
    const outputRows = Object.entries(outputs).map(([name, output]) => [
      name,
      state(output),
      output.backlog,
      output.refused ?? 0,
      heldRadios(output),
    ]);
    const failing = pushes.failing ? `${pushes.failing} failing` : null;
    const ownRows = [
      ["Store", state(store), `${store.pending} waiting`],
      ["Ingest", state(ingest), ""],
      ...nodes.map(({ name, holds }) => [`Node ${name}`, state({ up: true }), holds.join(", ")]),
      ["Directory", state(directory), ""],
      ["Pushes", state({ up: !failing, error: failing }), `${pushes.receivers} receivers, ${pushes.refused} refused`],
    ];
    setChildren(byId("health"), [
      table("Links", ["Link", "State", "Received", "Rejected", "Sent", "Queued", "Airtime used"], linkRows),
      table("Outputs", ["Output", "State", "Backlog", "Refused", "Held back"], outputRows),
      table("Gateway", ["Part", "State", "Counts"], ownRows),
      await this.#rejects(),
    ]);
  }

  #airtime(name, { sent }) {
    const budget = this.#session.budgets[name];
    if (!budget) return "";
    const [first, last] = [this.#samples[0], this.#samples.at(-1)];
    const seconds = Math.max(last.at - first.at, POLL_MS) / 1000;
    const value = Math.max(0, sent - (first.links[name]?.sent ?? sent)) / seconds / budget;
    const meter = element("meter", { value, high: 0.8, optimum: 0, ariaLabel: "Airtime used" });
    return element("span", {}, meter, `${Math.round(value * 100)} % of ${budget} a second`);
  }

  async #rejects() {
    const title = "Recent rejects";
    if (!this.#session.rights.includes("admin")) return note(title, "These need the right admin.");
    try {
      const { rejects } = await call("v1/rejects?limit=20");
      const rows = rejects.map(({ received_at, link, peer, cause, hex }) => [
        clock(received_at),
        link,
        peer ?? "",
        cause,
        element("code", {}, hex.length > 96 ? `${hex.slice(0, 96)}…` : hex),
      ]);
      return table(title, ["Time", "Link", "From", "Cause", "Data"], rows);
    } catch (error) {
      return note(title, error.message);
    }
  }
}

function state({ up, error, standby }) {
  if (up && standby) return "On another node";
  const text = up ? "● Up" : `▲ Down${error ? `: ${error}` : ""}`;
  return element("span", { className: up ? "good" : "error" }, text);
}

function linkState(link) {
  const warning = link.up && link.error && element("span", { className: "error" }, `▲ Up, but ${link.error}`);
  const details = Object.entries(link.details ?? {}).map(([key, value]) =>
    key === "signal_dbm" ? `signal: ${value} dBm` : spaced(`${key}: ${value}`),
  );
  return element("div", {}, warning || state(link), element("div", { className: "hint" }, details.join(", ")));
}

function heldRadios({ held = 0, radios = [] }) {
  const names = radios.map(({ radio, emergency }) => (emergency ? `${radio} (emergency)` : radio));
  return names.length ? names.join(", ") : held;
}

function tally(counts) {
  return Object.entries(counts).map(([code, n]) => `${n} ${spaced(code)}`).join(", ") || "0";
}

const card = (title, body) => element("section", {}, element("h2", {}, title), body);
const note = (title, text) => card(title, element("p", { className: "hint" }, text));

function table(title, heads, rows) {
  if (!rows.length) return note(title, "None");
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return card(title, element("table", {}, row("th", heads), ...rows.map((cells) => row("td", cells))));
}
