// The place that the user has marked, with its panel.

import { byId, element, setText } from "../dom.js";
import { divIcon, marker } from "../leaflet.js";
import { keep, kept } from "../shell/kept.js";
import { place } from "../words.js";

export class Pin {
  /** @type {Point | null} */
  point = null;
  #marker = marker([0, 0], {
    icon: divIcon({ className: "pin", html: element("i"), iconSize: [22, 22], iconAnchor: [11, 27] }),
    interactive: false,
    keyboard: false,
  });
  #map;

  /** @param {FleetMap} map */
  constructor(map) {
    this.#map = map;
  }

  /** The place for the page's address, as latitude and longitude. */
  get text() {
    return this.point && `${this.point.lat.toFixed(5)},${this.point.lon.toFixed(5)}`;
  }

  /**
   * @param {Point | null} point
   * @param {string} [about] What happened there.
   */
  set(point, about) {
    this.point = point;
    if (!point) {
      this.#marker.remove();
      return;
    }
    if (about) keep("pin", [this.text, about]);
    const [where, said] = kept("pin", ["", ""]);
    setText(byId("place-name"), place(point));
    setText(byId("place-about"), where === this.text ? said : "");
    this.#marker.setLatLng([point.lat, point.lon]).addTo(this.#map.leaflet);
  }
}
