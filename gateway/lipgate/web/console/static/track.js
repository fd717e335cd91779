// The selected radio's track: its history, and then each fix as it comes.

import { download, now, radioPath } from "./api.js";
import { byId, setText } from "./dom.js";
import { trackFix } from "./map/tracks.js";
import { loadTrack } from "./replay/history.js";
import { attempt, showError } from "./shell/errors.js";
import { count } from "./words.js";

const MOST_FIXES = 3000;

export class Track {
  #id = null;
  #fixes = [];
  #loading = 0;

  constructor({ refresh, zoomTo }) {
    this.refresh = refresh;
    byId("span").onchange = () => this.load(this.#id).then(() => zoomTo(this.#fixes));
    byId("save").onclick = () => attempt(byId("track-error"), () => this.#save());
  }

  get fixes() {
    return this.#fixes;
  }

  async load(id) {
    const turn = ++this.#loading;
    // The track stays on the map while it is read again.
    if (id !== this.#id) this.#fixes = [];
    this.#id = id;
    showError(byId("track-error"), null);
    this.refresh();
    if (!id || !spanMs()) return;
    await attempt(byId("track-error"), async () => {
      const { fixes: past } = await loadTrack(id, now() - spanMs(), null, MOST_FIXES);
      if (turn !== this.#loading) return;
      const last = past.at(-1)?.at ?? 0;
      this.#fixes = [...past, ...this.#fixes.filter((fix) => fix.at > last)];
      this.refresh();
    });
  }

  extend({ id, fix, lon, lat }) {
    if (id !== this.#id || !spanMs() || fix.last_known || this.#fixes.some((f) => f.seq === fix.seq)) return;
    this.#fixes = [...this.#fixes.slice(1 - MOST_FIXES), trackFix(fix, [lon, lat])];
  }

  render() {
    const start = now() - spanMs();
    this.#fixes = this.#fixes.filter((fix) => fix.at >= start);
    const { length } = this.#fixes;
    const note = `${length < MOST_FIXES ? "" : "The latest "}${count(length, "fix", "fixes")}`;
    setText(byId("track-note"), spanMs() ? note : "");
    byId("save").disabled = !spanMs();
  }

  #save() {
    const [format, start] = [byId("format").value, new Date(now() - spanMs()).toISOString()];
    return download(`${radioPath(this.#id)}/history?start=${start}&f=${format}`, `${this.#id}.${format}`);
  }
}

const spanMs = () => byId("span").value * 60_000;
