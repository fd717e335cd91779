// The zones on the map.

import { circle, GeoJSON, layerGroup, polygon } from "../leaflet.js";
import { labelOf } from "../map/labels.js";
import { onThemeChange, palette } from "../map/palette.js";
import { zoneName } from "./names.js";

/**
 * @param {ZoneFeature["geometry"]} geometry
 * @param {import("leaflet").PolylineOptions} options
 */
export function shapeOf(geometry, options) {
  if (geometry.type === "Point") {
    return circle([geometry.coordinates[1], geometry.coordinates[0]], { ...options, radius: geometry.radius_m });
  }
  return polygon(GeoJSON.coordsToLatLngs(geometry.coordinates, geometry.type === "Polygon" ? 1 : 2), options);
}

/**
 * Leaflet knows a circle's bounds only while it is on a map.
 * @param {ReturnType<typeof shapeOf>} shape
 */
export function boundsOf(shape) {
  return "getRadius" in shape ? shape.getLatLng().toBounds(2 * shape.getRadius()) : shape.getBounds();
}

export class ZoneLayer {
  #group = layerGroup();
  #map;
  /** @type {ZoneFeature[]} */
  #zones = [];

  /** @param {FleetMap} map */
  constructor(map) {
    this.#map = map;
    this.#group.addTo(map.leaflet);
    onThemeChange(() => this.draw(this.#zones));
  }

  /** @param {ZoneFeature[]} zones */
  draw(zones) {
    this.#zones = zones;
    this.#group.clearLayers();
    const style = { color: palette.zone, weight: 1.5, fillOpacity: 0.07, interactive: false, renderer: this.#map.shapes };
    const labels = zones.map(({ id, geometry }) => {
      const shape = shapeOf(geometry, style);
      this.#group.addLayer(shape);
      return labelOf(zoneName(id), boundsOf(shape), true);
    });
    this.#map.setLabels("", labels);
  }
}
