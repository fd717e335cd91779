// The form of one zone: drawing it, naming it, saving it and deleting it.

import { call } from "../api.js";
import { byId, setText } from "../dom.js";
import { inputById, onSubmit } from "../shell/elements.js";
import { attempt, showError } from "../shell/errors.js";
import { keep, kept } from "../shell/kept.js";
import { newZoneId } from "./names.js";
import { Outline } from "./outline.js";

const USUAL_RADIUS_M = 200;

/** @typedef {{id: string | null, geometry: ZoneFeature["geometry"]}} Draft A new zone has no id yet. */

/** @param {string} id */
const pathOf = (id) => `v1/zones/${encodeURIComponent(id)}`;

export class ZoneForm {
  /** @type {Draft | null} */
  #draft = kept("zone-draft", null);
  #isShown = false;
  #map;
  #outline;
  #onSaved;

  /**
   * @param {FleetMap} map
   * @param {() => Promise<unknown>} onSaved
   */
  constructor(map, onSaved) {
    this.#map = map;
    this.#onSaved = onSaved;
    this.#outline = new Outline(map, () => setText(byId("zone-help"), this.#help()));
    onSubmit("zone-form", () => this.#change(() => this.#save()));
    byId("cancel-zone").onclick = () => this.#set(null);
    byId("delete-zone").onclick = ({ detail: clicks }) => clicks < 2 && this.#delete();
    byId("corner-here").onclick = () => {
      const { lng: lon, lat } = map.leaflet.getCenter().wrap();
      this.#outline.add({ lon, lat });
    };
    inputById("zone-radius").oninput = () => {
      const [geometry, radius] = [this.#draft?.geometry, inputById("zone-radius").valueAsNumber];
      if (geometry?.type === "Point" && radius > 0) this.#outline.set(Object.assign(geometry, { radius_m: radius }));
    };
    addEventListener("pagehide", () => keep("zone-draft", this.#draft));
  }

  /** @param {"Polygon" | "Point"} type */
  draw(type) {
    /** @type {ZoneFeature["geometry"]} */
    const geometry = type === "Point" ? { type, coordinates: [], radius_m: USUAL_RADIUS_M } : { type, coordinates: [[]] };
    this.#open({ id: null, geometry }, { name: "", radios: ["*"], dwell_s: 0 });
  }

  /** @param {ZoneFeature} zone */
  edit({ id, geometry, properties }) {
    this.#open({ id, geometry: structuredClone(geometry) }, { ...properties, name: properties.name ?? id });
    this.#outline.zoomTo();
  }

  /**
   * A draft outlasts a visit to another view, where the map is not for drawing.
   * @param {boolean} isShown
   */
  setShown(isShown) {
    this.#isShown = isShown;
    this.#set(this.#draft);
  }

  /**
   * @param {Draft} draft
   * @param {ZoneFeature["properties"]} properties
   */
  #open(draft, { name, radios, dwell_s: dwell }) {
    inputById("zone-name").value = name ?? "";
    inputById("zone-radios").value = radios.join(", ").replace(/^\*$/, "");
    inputById("zone-dwell").valueAsNumber = dwell;
    this.#set(draft);
    inputById("zone-name").focus();
  }

  /** @param {Draft | null} draft */
  #set(draft) {
    const hadFocus = byId("zone-form").contains(document.activeElement);
    this.#draft = draft;
    const shown = this.#isShown ? draft : null;
    const isDrawing = shown?.id === null;
    byId("zone-form").hidden = !draft;
    byId("zone-browser").hidden = Boolean(draft);
    byId("delete-zone").hidden = isDrawing;
    byId("corner-here").hidden = !isDrawing;
    byId("zone-radius-field").hidden = draft?.geometry.type !== "Point";
    if (draft?.geometry.type === "Point") inputById("zone-radius").valueAsNumber = draft.geometry.radius_m;
    setText(byId("delete-zone"), "Delete");
    showError(byId("zone-error"), null);
    this.#map.tool = isDrawing ? (point) => this.#outline.add(point) : null;
    byId("chart").classList.toggle("drawing", isDrawing);
    this.#outline.set(shown?.geometry ?? null);
    if (!draft && hadFocus) byId("zone-search").focus();
  }

  #help() {
    const { id, geometry } = this.#draft ?? {};
    if (geometry?.type === "Point") return id ? "Drag the centre to move the circle." : "Click the map to set the centre.";
    if (!this.#outline.hasHandles) return "This outline has too many corners to edit here. Import a new one instead.";
    const moving = "Drag a corner to move it; a right click or Delete removes it.";
    return `${id ? "Click between two corners to add one." : "Click the map at each corner."} ${moving}`;
  }

  async #save() {
    if (!this.#draft) return;
    const [{ id, geometry }, name] = [this.#draft, inputById("zone-name").value.trim()];
    if (this.#outline.corners < (geometry.type === "Point" ? 1 : 3)) {
      throw new Error(geometry.type === "Point" ? "Click the map to set the centre." : "A zone needs at least three corners.");
    }
    const radios = inputById("zone-radios").value.split(",").map((each) => each.trim()).filter(Boolean);
    const properties = { name, radios: radios.length ? radios : ["*"], dwell_s: inputById("zone-dwell").valueAsNumber || 0 };
    await call(pathOf(id ?? newZoneId(name)), { method: "PUT", body: { type: "Feature", geometry, properties } });
  }

  /** It takes two separate presses, since every desk loses the zone. */
  #delete() {
    const [button, id] = [byId("delete-zone"), this.#draft?.id];
    if (button.textContent === "Delete") setText(button, "Delete for all desks");
    else if (id) this.#change(() => call(pathOf(id), { method: "DELETE" }));
  }

  /** @param {() => Promise<unknown>} work */
  async #change(work) {
    if (!(await attempt(byId("zone-error"), work))) return;
    await this.#onSaved();
    this.#set(null);
  }
}
