// Replaying a period for one radio or several.

import { now } from "../api.js";
import { byId, element, setChildren, setText } from "../dom.js";
import { inputById, localTime, onRowClick, onSubmit } from "../shell/elements.js";
import { attempt } from "../shell/errors.js";
import { keep, kept } from "../shell/kept.js";
import { Picker } from "../units/picker.js";
import { clock, count } from "../words.js";
import { loadTrack } from "./history.js";
import { Player } from "./player.js";

const COLOURS = ["#8b5cf6", "#e8710a", "#0e9f6e", "#db2777", "#0891b2", "#a16207", "#4f6bed", "#65a30d", "#c026d3", "#64748b"];
const MOST_FIXES = 50_000;
const HOUR_MS = 3_600_000;

export class ReplayView {
  /** @type {string[]} */
  #ids = kept("replay-radios", []);
  /** @type {Map<string, Awaited<ReturnType<typeof loadTrack>>>} */
  #loaded = new Map();
  #turn = 0;
  #isOpened = false;
  #fleet;
  #map;
  #picker;
  #player;

  /**
   * @param {Fleet} fleet
   * @param {FleetMap} map
   * @param {Session} session
   * @param {() => void} refresh
   */
  constructor(fleet, map, { retention_days: days }, refresh) {
    this.#fleet = fleet;
    this.#map = map;
    this.#picker = new Picker(inputById("replay-radio"), fleet);
    this.#player = new Player(refresh);
    setText(byId("retention"), days ? `The gateway keeps up to ${count(days, "day", "days")}.` : "");
    onSubmit("replay-adder", () => this.#addPicked());
    byId("replay-period").onchange = () => this.#load();
    byId("fit-tracks").onclick = () => this.#fit();
    onRowClick(byId("replay-radios"), (id) => {
      this.#ids = this.#ids.filter((each) => each !== id);
      refresh();
    });
    addEventListener("pagehide", () => {
      keep("replay-radios", this.#ids);
      if (this.#isOpened) keep("replay-at", this.#player.time);
    });
  }

  /** @returns {import("../map/tracks.js").Track[]} */
  get tracks() {
    return this.#ids.map((id, index) => ({
      fixes: this.#loaded.get(id)?.fixes ?? [],
      label: this.#fleet.radios.get(id)?.label ?? id,
      colour: COLOURS[index],
      until: this.#player.time,
    }));
  }

  /** The first time, it goes on with the replay from before a reload. */
  open() {
    if (this.#isOpened) return;
    this.#isOpened = true;
    if (!inputById("replay-start").value) this.#setLastHour();
    this.#load(kept("replay-at", 0));
  }

  close() {
    this.#player.pause();
  }

  /** @param {string} id */
  showLastHourOf(id) {
    this.#ids = [id];
    this.#setLastHour();
    this.#load();
  }

  #setLastHour() {
    inputById("replay-start").value = localTime(now() - HOUR_MS);
    inputById("replay-stop").value = localTime(now());
  }

  async #addPicked() {
    const isAdded = await attempt(byId("replay-error"), async () => {
      const id = this.#picker.needed();
      if (this.#ids.length === COLOURS.length) throw new Error(`A replay holds up to ${COLOURS.length} radios.`);
      this.#ids = [...new Set([...this.#ids, id])];
      this.#picker.id = null;
    });
    if (isAdded) await this.#load();
  }

  /** @param {number} [keptTime] With one, the map stays where it was. */
  async #load(keptTime) {
    const turn = ++this.#turn;
    const start = Date.parse(inputById("replay-start").value);
    // The fields count in minutes, and the last of them is included.
    const stop = Date.parse(inputById("replay-stop").value) + 59_999;
    this.#loaded = new Map();
    await attempt(byId("replay-error"), async () => {
      if (!(start < stop)) throw new Error("Give a period that ends after it starts.");
      this.#player.setPeriod(start, stop, start);
      for (const id of this.#ids) {
        const track = await loadTrack(id, start, stop, MOST_FIXES);
        if (turn !== this.#turn) return;
        this.#loaded.set(id, track);
      }
      const first = Math.min(...this.tracks.map(({ fixes }) => fixes[0]?.at ?? stop));
      this.#player.setPeriod(start, stop, keptTime || first);
      if (!keptTime) this.#fit();
    });
  }

  #fit() {
    this.#map.fitPoints(this.tracks.flatMap(({ fixes }) => fixes));
  }

  render() {
    const rows = this.tracks.map(({ label, colour = "" }, index) => {
      const [id, dot] = [this.#ids[index], element("i", { className: "dot" })];
      dot.style.background = colour;
      const about = element("div", {}, element("b", {}, label), element("small", {}, summary(this.#loaded.get(id))));
      return element("li", {}, dot, about, element("button", { value: id, ariaLabel: `Remove ${label}` }, "×"));
    });
    setChildren(byId("replay-radios"), rows);
    byId("no-replay").hidden = rows.length > 0;
  }
}

/** @param {Awaited<ReturnType<typeof loadTrack>> | undefined} track */
function summary(track) {
  if (!track) return "Not loaded yet";
  const { fixes, isCut } = track;
  if (isCut) return `Only the latest ${fixes.length} fixes, from ${clock(fixes[0].at)}. Choose a shorter period.`;
  return fixes.length ? count(fixes.length, "fix", "fixes") : "No fix in this period";
}
