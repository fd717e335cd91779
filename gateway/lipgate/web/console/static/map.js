// The map, its view, and clicks on it.

import { byId, element } from "./dom.js";
import { paintGraticule } from "./graticule.js";
import { canvas, control, latLngBounds, map as createMap, tooltip } from "./leaflet.js";
import { paintLabels } from "./map/labels.js";
import { onThemeChange } from "./map/palette.js";
import { dotAt, paintTracks } from "./map/tracks.js";
import { paintMarkers } from "./markers.js";
import { addSheet } from "./sheet.js";
import { keep, kept } from "./shell/kept.js";
import { addTiles } from "./tiles.js";

const REACH_PX = 20;
const STREET_ZOOM = 14;

export class FleetMap {
  // While this is set, it gets each click on the map.
  tool = null;
  // Overlays and zones share one canvas, which Leaflet does not repaint while the map is dragged.
  shapes = canvas({ padding: 0.4 });
  #map;
  #repaint;
  #repaintLabels;
  #labels = new Map();
  #scene = { radios: [], selected: null, tracks: [], now: 0 };
  #spots = [];
  #dots = [];
  #tip = tooltip({ direction: "top", offset: [0, -6] });
  #hasFitted = false;

  constructor(tiles, { select, dragged, mark, isReloaded }) {
    const options = { attributionControl: false, zoomControl: false, minZoom: 1, maxZoom: 20, zoomSnap: 0.5 };
    const last = isReloaded && kept("map", null);
    const map = (this.#map = this.leaflet = createMap("map", options).setView(...(last || [[30, 10], 2])));
    this.#hasFitted = Boolean(last);
    addEventListener("pagehide", () => keep("map", this.#hasFitted && [map.getCenter(), map.getZoom()]));
    control.zoom({ position: "bottomright" }).addTo(map);
    control.scale({ imperial: false }).addTo(map);
    // Beneath the tiles, so it shows wherever they are missing.
    const repaintGraticule = addSheet(map, "graticule", 100, paintGraticule);
    addTiles(map, tiles);
    this.#repaintLabels = addSheet(map, "labels", 420, (pen, view) => {
      paintLabels(pen, view, [...this.#labels.values()].flat());
    });
    this.#repaint = addSheet(map, "markers", 450, (pen, view) => {
      this.#dots = paintTracks(pen, view, this.#scene.tracks);
      this.#spots = paintMarkers(pen, view, this.#scene);
    });
    for (const repaint of [repaintGraticule, this.#repaintLabels]) onThemeChange(repaint);
    repaintGraticule();
    const pointOf = (latlng) => ({ lon: latlng.wrap().lng, lat: latlng.lat });
    map.on("dragstart", dragged);
    map.on("contextmenu", ({ latlng }) => this.tool || mark(pointOf(latlng)));
    byId("mark-centre").onclick = () => mark(pointOf(map.getCenter()));
    map.on("mouseout zoomstart", () => this.#tip.remove());
    map.on("mousemove", ({ containerPoint }) => {
      byId("map").classList.toggle("pointing", this.#spotsAt(containerPoint).length > 0);
      this.#showTip(containerPoint);
    });
    map.on("click", ({ containerPoint, latlng }) => {
      if (this.tool) return this.tool(pointOf(latlng));
      this.#showTip(containerPoint);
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

  setLabels(source, labels) {
    this.#labels.set(source, labels);
    this.#repaintLabels();
  }

  fit(radios, maxZoom) {
    return this.fitPoints(radios.filter((radio) => radio.fix), maxZoom);
  }

  fitPoints(points, maxZoom) {
    if (!points.length) return false;
    const near = (lon) => lon + 360 * Math.round((points[0].lon - lon) / 360);
    this.fitBounds(latLngBounds(points.map(({ lon, lat }) => [lat, near(lon)])), maxZoom);
    return true;
  }

  fitBounds(bounds, maxZoom = STREET_ZOOM + 1) {
    this.#hasFitted = true;
    this.#fitBounds(bounds, maxZoom);
  }

  // Until a radio has a fix, this is the best that the map can show.
  fitMeanwhile(bounds) {
    if (!this.#hasFitted) this.#fitBounds(bounds, this.#map.getMaxZoom());
  }

  #fitBounds(bounds, maxZoom) {
    const margins = { paddingTopLeft: [20, 56], paddingBottomRight: [20, 40 + byId("player").offsetHeight] };
    this.#map.invalidateSize().fitBounds(bounds, { ...margins, maxZoom, animate: false });
  }

  #showTip(pointer) {
    const dot = dotAt(this.#dots, pointer);
    if (!dot) return this.#tip.remove();
    this.#tip.setLatLng([dot.lat, dot.lon]).setContent(element("span", {}, dot.text)).addTo(this.#map);
  }

  show(radio) {
    this.#hasFitted = true;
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
