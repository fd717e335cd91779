// The selected radio's track: its history, and then each fix as it comes.

import { call, now, radioPath, request } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { count } from "./words.js";

const MOST_FIXES = 3000;

export class Track {
  #id = null;
  #fixes = [];
  #loading = 0;
  #error = null;

  constructor({ refresh }) {
    this.refresh = refresh;
    byId("span").onchange = () => this.load(this.#id);
    byId("save").onclick = () => this.#save().catch((error) => this.#fail(error));
  }

  get points() {
    return this.#fixes.map((fix) => fix.point);
  }

  async load(id) {
    const turn = ++this.#loading;
    this.#id = id;
    this.#fixes = [];
    this.#error = null;
    this.refresh();
    if (!id || !spanMs()) return;
    try {
      const { features } = await call(`${this.#path("geojson")}&limit=${MOST_FIXES}`);
      if (turn !== this.#loading) return;
      const past = features.map((each) => toFix(each.properties, each.geometry.coordinates));
      const known = new Set(past.map((fix) => fix.seq));
      this.#fixes = [...past, ...this.#fixes.filter((fix) => !known.has(fix.seq))];
      this.refresh();
    } catch (error) {
      if (turn === this.#loading) this.#fail(error);
    }
  }

  extend(radio) {
    if (radio.id !== this.#id || !spanMs() || this.#fixes.some((f) => f.seq === radio.fix.seq)) return;
    this.#fixes = [...this.#fixes.slice(1 - MOST_FIXES), toFix(radio.fix, [radio.lon, radio.lat])];
  }

  render() {
    const start = now() - spanMs();
    this.#fixes = this.#fixes.filter((fix) => fix.at >= start);
    const { length } = this.#fixes;
    const note = `${length < MOST_FIXES ? "" : "The latest "}${count(length, "fix", "fixes")}`;
    setText(byId("track-note"), this.#error ?? (spanMs() ? note : ""));
    byId("save").disabled = !spanMs();
  }

  #fail(error) {
    this.#error = error.message;
    this.refresh();
  }

  #path(format) {
    const start = new Date(now() - spanMs()).toISOString();
    return `${radioPath(this.#id)}/history?start=${start}&f=${format}`;
  }

  async #save() {
    const format = byId("format").value;
    const download = `${this.#id}.${format}`;
    const href = URL.createObjectURL(await (await request(this.#path(format))).blob());
    element("a", { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}

const spanMs = () => byId("span").value * 60_000;
const toFix = ({ seq, time }, point) => ({ seq, at: Date.parse(time), point });
