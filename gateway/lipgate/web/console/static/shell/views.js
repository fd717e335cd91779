// Which view is shown. All but Health stand beside the map.

import { byId } from "../dom.js";

/** @type {Record<string, string>} */
const SECTIONS = {
  map: "roster",
  events: "events",
  messages: "messages",
  zones: "zones",
  replay: "replay",
  health: "health",
};

export class Views {
  current = "map";
  #onShow;

  /** @param {(name: string) => void} onShow */
  constructor(onShow) {
    this.#onShow = onShow;
    for (const name of Object.keys(SECTIONS)) byId(`show-${name}`).onclick = () => this.show(name);
  }

  /** @param {string} wanted A view that does not exist, or that the client may not use, gives the map. */
  show(wanted) {
    const name = Object.hasOwn(SECTIONS, wanted) && !byId(`show-${wanted}`).hidden ? wanted : "map";
    this.current = document.body.dataset.view = name;
    for (const [each, section] of Object.entries(SECTIONS)) {
      byId(section).hidden = each !== name;
      byId(`show-${each}`).ariaPressed = String(each === name);
    }
    byId("fleet").hidden = name === "health";
    this.#onShow(name);
  }
}
