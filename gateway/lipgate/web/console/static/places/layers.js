// The GeoJSON overlays and the WMS layers of the settings, each with its switch.

import { call } from "../api.js";
import { byId, element, setText } from "../dom.js";
import { circleMarker, geoJSON, latLngBounds, LayerGroup, Polyline, tileLayer } from "../leaflet.js";
import { labelOf } from "../map/labels.js";
import { attempt, showError } from "../shell/errors.js";

const USUAL_COLOUR = "#7b8794";
const STYLE_PROPERTY = /^(fill|stroke|marker)\b/;
const MOST_PROPERTIES = 12;

/** @typedef {Record<string, unknown>} Properties */

/**
 * The simplestyle properties, which geojson.io writes.
 * @param {Properties} properties
 * @param {string} colour
 * @returns {import("leaflet").PathOptions}
 */
function styleOf(properties, colour) {
  /** @param {string} name */
  const colourOf = (name) => (CSS.supports("color", String(properties[name])) ? String(properties[name]) : null);
  /** @param {string} name */
  const numberOf = (name) => (typeof properties[name] === "number" ? properties[name] : null);
  const weight = numberOf("stroke-width") ?? 1.5;
  return {
    color: colourOf("stroke") ?? colourOf("marker-color") ?? colour,
    fillColor: colourOf("marker-color") ?? colourOf("fill") ?? colour,
    stroke: weight > 0,
    weight,
    opacity: numberOf("stroke-opacity") ?? 0.9,
    fillOpacity: numberOf("fill-opacity") ?? 0.15,
  };
}

/**
 * Leaflet would take a string for HTML, so this makes elements.
 * @param {Properties} properties
 */
function tipOf(properties) {
  const shown = Object.entries(properties).filter(([name, value]) => value !== null && !STYLE_PROPERTY.test(name));
  const lines = shown.slice(0, MOST_PROPERTIES).map(([name, value]) => {
    const text = typeof value === "object" ? JSON.stringify(value) : String(value);
    return element("div", {}, `${name}: ${text.slice(0, 100)}`);
  });
  return lines.length ? element("div", {}, ...lines) : null;
}

/**
 * @param {FleetMap} map
 * @param {GeoJSON.FeatureCollection} collection
 * @param {string} colour
 */
function drawOverlay(map, collection, colour) {
  /** @type {import("../map/labels.js").Label[]} */
  const labels = [];
  const layer = geoJSON(collection, {
    style: (feature) => ({
      ...styleOf(feature?.properties ?? {}, colour),
      ...(feature?.geometry.type.endsWith("Point") && { fillOpacity: 0.9 }),
    }),
    pointToLayer: (_, at) => circleMarker(at, { radius: 4, renderer: map.shapes }),
    onEachFeature({ properties, geometry }, each) {
      const name = properties?.name ?? properties?.title;
      const tip = geometry.type.endsWith("Point") && tipOf(properties ?? {});
      if (tip) each.bindTooltip(tip);
      const bounds = boundsOf(each, geometry);
      if (name && bounds?.isValid()) labels.push(labelOf(String(name), bounds));
    },
    ...{ renderer: map.shapes },
  });
  return { layer, labels };
}

/**
 * A line is named at its middle corner, since the middle of its box may be far from it.
 * @param {import("leaflet").Layer} layer
 * @param {GeoJSON.Geometry} geometry
 */
function boundsOf(layer, geometry) {
  const line = geometry.type === "LineString" ? geometry.coordinates : [];
  const [lon, lat] = geometry.type === "Point" ? geometry.coordinates : (line[line.length >> 1] ?? []);
  if (lat !== undefined) return latLngBounds([[lat, lon]]);
  return layer instanceof Polyline ? layer.getBounds() : null;
}

/**
 * @param {{name: string, shown: boolean}} settings
 * @param {(isOn: boolean, note: HTMLElement) => void} toggle
 */
function addSwitch({ name, shown }, toggle) {
  const key = `lipgate-layer:${name}`;
  const box = element("input", { type: "checkbox", checked: (localStorage.getItem(key) ?? String(shown)) === "true" });
  const note = element("div", { className: "error" });
  box.onchange = () => {
    localStorage.setItem(key, String(box.checked));
    toggle(box.checked, note);
  };
  byId("layer-list").append(element("label", {}, box, ` ${name}`), note);
  toggle(box.checked, note);
}

/**
 * @param {FleetMap} map
 * @param {Session["overlays"][number]} settings
 * @param {(extent: import("leaflet").LatLngBounds) => void} onDrawn
 */
function addOverlay(map, settings, onDrawn) {
  const group = new LayerGroup();
  addSwitch(settings, async (isOn, note) => {
    group.clearLayers();
    map.setLabels(settings.name, []);
    if (!isOn) {
      group.remove();
      return;
    }
    group.addTo(map.leaflet);
    await attempt(note, async () => {
      const { layer, labels } = drawOverlay(map, await call(settings.url), settings.colour ?? USUAL_COLOUR);
      if (!map.leaflet.hasLayer(group)) return;
      group.clearLayers().addLayer(layer);
      // Each goes beneath those that follow it in the file, and all go beneath the zones.
      for (const each of layer.getLayers().toReversed()) if ("bringToBack" in each) /** @type {Polyline} */ (each).bringToBack();
      map.setLabels(settings.name, labels);
      if (layer.getBounds().isValid()) onDrawn(layer.getBounds());
    });
  });
}

/** @type {Map<string, string>} */
const credits = new Map();

/**
 * @param {FleetMap} map
 * @param {Session["wms"][number]} settings
 */
function addWms(map, settings) {
  const { name, url, layers, format, version, transparent, attribution } = settings;
  const layer = tileLayer.wms(url, { layers, format, version, transparent, maxZoom: 22, zIndex: 2 });
  addSwitch(settings, (isOn, note) => {
    showError(note, null);
    layer.off("tileerror").on("tileerror", () => showError(note, new Error("Its server does not answer with a map.")));
    if (isOn) layer.addTo(map.leaflet);
    else layer.remove();
    credits.set(name, isOn ? (attribution ?? "") : "");
    setText(byId("layer-credit"), [...credits.values()].filter(Boolean).join(" · "));
  });
}

/**
 * @param {FleetMap} map
 * @param {Session} session
 * @param {(extent: import("leaflet").LatLngBounds) => void} onDrawn It is called for each overlay.
 */
export function addLayers(map, { overlays, wms }, onDrawn) {
  for (const settings of overlays) addOverlay(map, settings, onDrawn);
  for (const settings of wms) addWms(map, settings);
}
