// The outline of the zone that is being drawn or edited, with a handle at each corner.

import { divIcon, latLng, layerGroup, marker } from "../leaflet.js";
import { palette } from "../map/palette.js";
import { boundsOf, shapeOf } from "./layer.js";

// Beyond this, the handles would cover each other and slow the page.
const MOST_HANDLES = 300;
const KEY_STEP_PX = 5;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @typedef {ZoneFeature["geometry"]} Geometry */

/**
 * Each ring repeats its first corner at its end.
 * @param {Geometry} geometry
 */
function ringsOf(geometry) {
  if (geometry.type === "Point") return [];
  return geometry.type === "Polygon" ? geometry.coordinates : geometry.coordinates.flat();
}

/** @param {import("leaflet").LatLng} at */
const cornerAt = (at) => [at.wrap().lng, at.lat].map((degrees) => Number(degrees.toFixed(7)));

export class Outline {
  /** @type {Geometry | null} */
  geometry = null;
  #shape = layerGroup();
  #handles = layerGroup();
  #map;
  #onChange;

  /**
   * @param {FleetMap} map
   * @param {() => void} onChange
   */
  constructor(map, onChange) {
    this.#map = map;
    this.#onChange = onChange;
    this.#shape.addTo(map.leaflet);
    this.#handles.addTo(map.leaflet);
  }

  get corners() {
    const { geometry } = this;
    if (geometry?.type === "Point") return Number(geometry.coordinates.length > 0);
    return geometry ? ringsOf(geometry).reduce((sum, ring) => sum + Math.max(ring.length - 1, 0), 0) : 0;
  }

  get hasHandles() {
    return this.corners <= MOST_HANDLES;
  }

  /** @param {Geometry | null} geometry It is changed in place. */
  set(geometry) {
    this.geometry = geometry;
    this.#drawShape();
    this.#drawHandles();
  }

  zoomTo() {
    if (!this.geometry || !this.corners) return;
    this.#map.fitBounds(boundsOf(shapeOf(this.geometry, {})));
  }

  /**
   * Adds a corner to a new polygon, or sets a circle's centre.
   * @param {Point} point
   */
  add({ lon, lat }) {
    const [{ geometry }, corner] = [this, cornerAt(latLng(lat, lon))];
    if (geometry?.type === "Point") geometry.coordinates = corner;
    else if (geometry) changeCorners(ringsOf(geometry)[0], (corners) => corners.push(corner));
    this.set(geometry);
  }

  #drawShape() {
    this.#shape.clearLayers();
    const style = { color: palette.fresh, weight: 2.5, dashArray: "6 5", interactive: false };
    if (this.geometry && this.corners) this.#shape.addLayer(shapeOf(this.geometry, style));
    this.#onChange();
  }

  #drawHandles() {
    const { geometry } = this;
    this.#handles.clearLayers();
    if (!geometry || !this.corners || !this.hasHandles) return;
    if (geometry.type === "Point") {
      this.#addHandle("Centre", geometry.coordinates, (to) => (geometry.coordinates = to));
    }
    for (const ring of ringsOf(geometry)) {
      ring.slice(0, -1).forEach((corner, index) => {
        /** @param {number[][]} others */
        const replace = (...others) => changeCorners(ring, (corners) => corners.splice(index, 1, ...others));
        this.#addHandle(`Corner ${index + 1}`, corner, replace, () => replace());
        if (ring.length <= 3) return;
        const middle = [0, 1].map((axis) => (corner[axis] + ring[index + 1][axis]) / 2);
        this.#addButton(`Add a corner after corner ${index + 1}`, middle, () => replace(ring[index], middle));
      });
    }
  }

  /**
   * @param {string} title
   * @param {number[]} corner
   * @param {(to: number[]) => void} move
   * @param {() => void} [remove]
   */
  #addHandle(title, [lon, lat], move, remove) {
    const map = this.#map.leaflet;
    const handle = marker([lat, lon], { title, draggable: true, zIndexOffset: 1000, icon: divIcon({ className: "handle", iconSize: [16, 16] }) });
    const follow = () => {
      move(cornerAt(handle.getLatLng()));
      this.#drawShape();
    };
    const drop = () => {
      remove?.();
      this.set(this.geometry);
    };
    handle.on("drag", follow).on("dragend", () => this.#drawHandles()).on("contextmenu", drop);
    this.#handles.addLayer(handle);
    handle.getElement()?.addEventListener("keydown", (event) => {
      if (event.key === "Delete" || event.key === "Backspace") drop();
      if (!Object.hasOwn(ARROWS, event.key)) return;
      event.preventDefault();
      const [x, y] = ARROWS[event.key].map((sign) => sign * KEY_STEP_PX);
      handle.setLatLng(map.layerPointToLatLng(map.latLngToLayerPoint(handle.getLatLng()).add([x, y])));
      follow();
    });
  }

  /**
   * @param {string} title
   * @param {number[]} at
   * @param {() => void} act
   */
  #addButton(title, [lon, lat], act) {
    const button = marker([lat, lon], { title, icon: divIcon({ className: "handle middle", iconSize: [12, 12] }) });
    const press = () => {
      act();
      this.set(this.geometry);
    };
    button.on("click", press).on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && press());
    this.#handles.addLayer(button);
  }
}

/**
 * Lets `change` work on a ring's corners, and closes the ring again.
 * @param {number[][]} ring
 * @param {(corners: number[][]) => void} change
 */
function changeCorners(ring, change) {
  ring.pop();
  change(ring);
  if (ring.length) ring.push(ring[0]);
}
