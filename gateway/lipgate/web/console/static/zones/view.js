// The list of zones, and importing and exporting them.

import { call, download } from "../api.js";
import { byId, element, setChildren, setText } from "../dom.js";
import { inputById, onRowClick } from "../shell/elements.js";
import { attempt } from "../shell/errors.js";
import { fold } from "../units/search.js";
import { count } from "../words.js";
import { ZoneForm } from "./form.js";
import { boundsOf, shapeOf, ZoneLayer } from "./layer.js";
import { setZoneNames, zoneName } from "./names.js";

const MOST_LISTED = 100;
const IMPORT_MS = 120_000;
const collator = new Intl.Collator(undefined, { numeric: true });

export class ZonesView {
  /** @type {(ZoneFeature & {folded: string})[]} */
  #zones = [];
  /** @type {string | null} */
  #revision = null;
  #fleet;
  #layer;
  #refresh;
  form;

  /**
   * @param {Fleet} fleet
   * @param {FleetMap} map
   * @param {boolean} mayChange
   * @param {() => void} refresh
   */
  constructor(fleet, map, mayChange, refresh) {
    this.#fleet = fleet;
    this.#refresh = refresh;
    this.#layer = new ZoneLayer(map);
    this.form = new ZoneForm(map, () => this.load());
    byId("zone-tools").hidden = !mayChange;
    byId("draw-polygon").onclick = () => this.form.draw("Polygon");
    byId("draw-circle").onclick = () => this.form.draw("Point");
    byId("import-zones").onclick = () => byId("zone-file").click();
    byId("zone-file").onchange = () => attempt(byId("zones-error"), () => this.#import());
    byId("export-zones").onclick = () => attempt(byId("zones-error"), () => download("v1/zones", "zones.geojson"));
    byId("zone-search").oninput = refresh;
    byId("show-zone-layer").onchange = () => this.#draw();
    onRowClick(byId("zone-list"), (id) => {
      const zone = this.#zones.find((each) => each.id === id);
      if (zone && mayChange) this.form.edit(zone);
      else if (zone) map.fitBounds(boundsOf(shapeOf(zone.geometry, {})));
    });
  }

  /**
   * Another desk may have changed the zones. Returns whether they were read anew.
   * @param {string} revision
   */
  async follow(revision) {
    if (revision === this.#revision) return false;
    this.#revision = revision;
    const isLoaded = await this.load();
    if (!isLoaded) this.#revision = null;
    return isLoaded;
  }

  load() {
    return attempt(byId("zone-list-error"), async () => {
      /** @type {{features: ZoneFeature[]}} */
      const { features } = await call("v1/zones");
      setZoneNames(features);
      features.sort((a, b) => collator.compare(zoneName(a.id), zoneName(b.id)));
      this.#zones = features.map((zone) => ({ ...zone, folded: fold(`${zone.id} ${zoneName(zone.id)}`) }));
      this.#draw();
      this.#refresh();
    });
  }

  #draw() {
    this.#layer.draw(inputById("show-zone-layer").checked ? this.#zones : []);
  }

  async #import() {
    const field = inputById("zone-file");
    const [file] = field.files ?? [];
    // The same file can then be chosen again, once it is mended.
    field.value = "";
    setText(byId("imported"), "");
    if (!file) return;
    /** @type {Record<"created" | "replaced" | "warnings", string[]>} */
    const { created, replaced, warnings } = await call("v1/zones", { method: "POST", body: file, signal: AbortSignal.timeout(IMPORT_MS) });
    const summary = `${file.name}: ${count(created.length, "new zone", "new zones")}, and ${replaced.length} replaced.`;
    setText(byId("imported"), [summary, ...warnings].join("\n"));
    await this.load();
  }

  render() {
    const query = fold(inputById("zone-search").value.trim());
    const found = this.#zones.filter(({ folded }) => folded.includes(query));
    /** @type {Map<string, string[]>} */
    const inside = new Map(found.slice(0, MOST_LISTED).map(({ id }) => [id, []]));
    for (const unit of this.#fleet.sorted) for (const id of unit.zones) inside.get(id)?.push(unit.label);
    const rows = [...inside].map(([id, labels]) => {
      const parts = [element("b", {}, zoneName(id)), element("span", {}, count(labels.length, "unit", "units"))];
      const names = labels.length > 0 && element("small", {}, labels.slice(0, 6).join(", ") + (labels.length > 6 ? "…" : ""));
      return element("li", {}, element("button", { value: id, className: "row" }, ...parts, names));
    });
    setChildren(byId("zone-list"), rows);
    const more = found.length > MOST_LISTED ? `Search to find the other ${found.length - MOST_LISTED}.` : "";
    setText(byId("no-zones"), found.length ? more : this.#zones.length ? "No zone matches." : "There are no zones yet.");
  }
}
