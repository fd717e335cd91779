// The map, its view, and clicks on it.

import { byId } from "./dom.js";
import { paintGraticule } from "./graticule.js";
import { control, latLngBounds, map as createMap } from "./leaflet.js";
import { paintMarkers } from "./markers.js";
import { addSheet } from "./sheet.js";
import { addTiles } from "./tiles.js";

const REACH_PX = 20;
const STREET_ZOOM = 14;

export class FleetMap {
  #map;
  #repaint;
  #scene = { radios: [], selected: null, track: [], now: 0 };
  #spots = [];
  #hasFitted = false;

  constructor(tiles, { select, dragged }) {
    const options = { attributionControl: false, zoomControl: false, minZoom: 1, maxZoom: 20 };
    const map = (this.#map = createMap("map", options).setView([30, 10], 2));
    control.zoom({ position: "bottomright" }).addTo(map);
    control.scale({ imperial: false }).addTo(map);
    // Beneath the tiles, so it shows wherever they are missing.
    addSheet(map, "graticule", 100, paintGraticule)();
    addTiles(map, tiles);
    this.#repaint = addSheet(map, "markers", 450, (pen, view) => {
      this.#spots = paintMarkers(pen, view, this.#scene);
    });
    map.on("dragstart", dragged);
    map.on("mousemove", ({ containerPoint }) => {
      byId("map").classList.toggle("pointing", this.#spotsAt(containerPoint).length > 0);
    });
    map.on("click", ({ containerPoint }) => {
      const spots = this.#spotsAt(containerPoint);
      if (spots[0]?.radios.length > 1 && map.getZoom() < map.getMaxZoom()) {
        return this.fit(spots[0].radios, map.getMaxZoom());
      }
      // Clicking again goes through radios that stand on one spot.
      const radios = spots.flatMap((spot) => spot.radios).sort((a, b) => a.id.localeCompare(b.id));
      const index = radios.indexOf(this.#scene.selected);
      const radio = index < 0 ? spots[0]?.radios[0] : radios[(index + 1) % radios.length];
      if (radio) select(radio.id, { stay: true });
    });
    byId("fit").onclick = () => {
      dragged();
      this.fit(this.#scene.radios);
    };
    new ResizeObserver(() => byId("map").clientWidth && map.invalidateSize()).observe(byId("map"));
  }

  render(scene) {
    this.#scene = scene;
    this.#hasFitted ||= this.fit(scene.radios);
    this.#repaint();
  }

  fit(radios, maxZoom = STREET_ZOOM + 1) {
    const placed = radios.filter((radio) => radio.fix);
    if (!placed.length) return false;
    const near = (lon) => lon + 360 * Math.round((placed[0].lon - lon) / 360);
    const bounds = latLngBounds(placed.map((radio) => [radio.lat, near(radio.lon)]));
    const margins = { paddingTopLeft: [20, 56], paddingBottomRight: [20, 20] };
    this.#map.invalidateSize().fitBounds(bounds, { ...margins, maxZoom, animate: false });
    return true;
  }

  show(radio) {
    const zoom = Math.max(this.#map.getZoom(), STREET_ZOOM);
    this.#map.invalidateSize().setView([radio.lat, radio.lon], zoom, { animate: false });
  }

  centre(radio) {
    this.#map.panTo([radio.lat, radio.lon]);
  }

  // Nearest first.
  #spotsAt(point) {
    const distance = ({ x, y }) => Math.hypot(x - point.x, y - point.y);
    const near = this.#spots.filter((spot) => distance(spot) <= REACH_PX);
    return near.reverse().sort((a, b) => distance(a) - distance(b));
  }
}
