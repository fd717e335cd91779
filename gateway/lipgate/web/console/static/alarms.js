// The emergency bar. It stands above every view, and no search or filter touches it.

import { call, radioPath } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { Siren } from "./siren.js";
import { clock, count, duration, place } from "./words.js";

export class Alarms {
  #rows = new Map();
  #siren = new Siren();
  #select;

  constructor({ select }) {
    this.#select = select;
    byId("mute").onclick = () => this.#siren.stop();
    byId("keep").onclick = () => byId("confirm").close();
  }

  render(fleet, mayClear, now) {
    const raised = [...fleet.radios.values()].filter((radio) => radio.emergencySince);
    raised.sort((a, b) => a.emergencySince.localeCompare(b.emergencySince));
    for (const [id, row] of this.#rows) {
      if (!fleet.radios.get(id)?.emergencySince) {
        row.item.remove();
        this.#rows.delete(id);
        if (byId("confirm").dataset.radio === id) byId("confirm").close();
      }
    }
    for (const radio of raised) {
      const row = this.#rows.get(radio.id) ?? this.#add(radio.id);
      // A repeat sounds again: the one before may be last week's, never cleared.
      const isRepeated = radio.alarmSeq > row.seq || radio.waitingAlarm > (row.waiting ?? "");
      if (radio.emergencySince !== row.since || isRepeated) {
        Object.assign(row, { since: radio.emergencySince, seq: radio.alarmSeq, waiting: radio.waitingAlarm });
        byId("alarm-list").scrollTop = 0;
        setText(byId("announcer"), `Emergency: ${radio.label}`);
        this.#siren.start();
      }
      setText(row.name, radio.name ? `${radio.name} (${radio.id})` : radio.id);
      setText(row.facts, facts(radio, now));
      row.clear.hidden = !mayClear;
    }
    if (!raised.length) {
      this.#siren.stop();
      setText(byId("announcer"), "");
    }
    byId("alarms").hidden = !raised.length;
    byId("mute").hidden = !this.#siren.isOn;
    byId("alarm-count").hidden = raised.length < 2;
    setText(byId("alarm-count"), `${raised.length} raised`);
    const title = raised.length ? `⚠ ${count(raised.length, "EMERGENCY", "EMERGENCIES")} · ` : "";
    if (document.title !== `${title}lipgate`) document.title = `${title}lipgate`;
  }

  #add(id) {
    const [name, facts] = [element("b"), element("span")];
    const show = element("button", { onclick: () => this.#select(id) }, "Show");
    const clear = element("button", { onclick: () => confirmClearing(id, name.textContent) }, "Clear");
    const text = element("div", {}, element("strong", {}, "EMERGENCY"), " ", name, " ", facts);
    const row = { item: element("li", {}, text, show, clear), name, facts, clear };
    byId("alarm-list").prepend(row.item);
    this.#rows.set(id, row);
    return row;
  }
}

function facts(radio, now) {
  const since = Date.parse(radio.emergencySince);
  const where = radio.fix
    ? `${place(radio)}, fix ${radio.isUndated ? "of unknown age" : `${duration(now - radio.fixAt)} old`}`
    : "POSITION UNKNOWN";
  return `since ${clock(since)} (${duration(now - since)}) · ${where}`;
}

function confirmClearing(id, label) {
  setText(byId("question"), `Clear the emergency of ${label}?`);
  setText(byId("confirm-error"), "");
  byId("clear").onclick = async () => {
    try {
      await call(`${radioPath(id)}/emergency`, { method: "DELETE" });
      byId("confirm").close();
    } catch (error) {
      setText(byId("confirm-error"), error.message);
    }
  };
  byId("confirm").dataset.radio = id;
  byId("confirm").showModal();
}
