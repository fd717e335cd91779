// The emergency bar. It stands above every view, and no search or filter touches it.

import { call, radioPath } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { attempt, showError } from "./shell/errors.js";
import { keep, kept } from "./shell/kept.js";
import { setWarning } from "./shell/title.js";
import { siren } from "./siren.js";
import { clock, count, duration, fixAge, place } from "./words.js";

export class Alarms {
  #rows = new Map();
  #raised = [];
  #clearing = kept("clearing", null);
  #select;

  constructor({ select }) {
    this.#select = select;
    byId("keep").onclick = () => byId("confirm").close();
    addEventListener("pagehide", () => keep("clearing", byId("confirm").open && { ...byId("confirm").dataset }));
  }

  // The newest that nobody has acknowledged comes first.
  next(selected) {
    const order = this.#raised.toReversed().sort((a, b) => !!a.acknowledged - !!b.acknowledged);
    return order[(order.findIndex((radio) => radio.id === selected) + 1) % order.length]?.id;
  }

  render(fleet, may, now) {
    const raised = [...fleet.radios.values()].filter((radio) => radio.emergencySince);
    raised.sort((a, b) => a.emergencySince.localeCompare(b.emergencySince));
    this.#raised = raised;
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
      const isNew = radio.emergencySince !== row.since || isRepeated || row.wasAcknowledged;
      Object.assign(row, { since: radio.emergencySince, seq: radio.alarmSeq, waiting: radio.waitingAlarm });
      row.wasAcknowledged = Boolean(radio.acknowledged);
      if (isNew && !radio.acknowledged) {
        byId("alarm-list").scrollTop = 0;
        setText(byId("announcer"), `Emergency: ${radio.label}`);
        siren.start("emergency");
      }
      setText(row.name, radio.name ? `${radio.name} (${radio.id})` : radio.id);
      setText(row.facts, facts(radio, now));
      const { by, at } = radio.acknowledged ?? {};
      const again = radio.alarmAt > (at ?? radio.emergencySince) ? `The radio alarmed again at ${clock(radio.alarmAt)}.` : "";
      setText(row.handler, by ? `✓ ${by} has it, since ${clock(at)}. ${again}` : "");
      if (byId("confirm").dataset.radio === radio.id) setText(byId("again"), again);
      row.item.classList.toggle("open", !by);
      if (by && document.activeElement === row.acknowledge) row.acknowledge.previousSibling.focus();
      row.acknowledge.hidden = !may("dispatch") || Boolean(by);
      row.clear.hidden = !may("dispatch") && !may("configure");
    }
    if (raised.every((radio) => radio.acknowledged)) {
      siren.stop("emergency");
      setText(byId("announcer"), "");
    }
    byId("alarms").hidden = !raised.length;
    byId("alarm-count").hidden = raised.length < 2;
    setText(byId("alarm-count"), `${raised.length} raised, ${raised.filter((radio) => !radio.acknowledged).length} not acknowledged`);
    // The dialog comes back after a reload, if its emergency is still raised.
    if (this.#clearing && fleet.radios.size) {
      const { radio: id, since } = this.#clearing;
      this.#clearing = null;
      if (this.#rows.get(id)?.since === since) confirmClearing(id, this.#rows.get(id).name.textContent, since, true);
    }
    setWarning("emergency", raised.length ? count(raised.length, "EMERGENCY", "EMERGENCIES") : "");
  }

  #add(id) {
    const [name, facts, handler] = [element("b"), element("span"), element("em")];
    const error = element("div", { className: "failure" });
    const button = (text, onclick) => element("button", { onclick }, text);
    // Each request names the emergency that this row shows, so it cannot act on a newer one.
    const acknowledge = button("Acknowledge", () =>
      attempt(error, () => call(`${radioPath(id)}/emergency/acknowledge`, { method: "POST", body: { emergency_since: row.since } })),
    );
    const clear = button("Clear", () => confirmClearing(id, name.textContent, row.since));
    const buttons = element("p", {}, button("Show", () => this.#select(id)), acknowledge, clear);
    const text = element("div", {}, element("strong", {}, "EMERGENCY"), " ", name, " ", facts, " ", handler, error);
    const row = { item: element("li", {}, text, buttons), name, facts, handler, acknowledge, clear };
    row.item.dataset.radio = id;
    byId("alarm-list").prepend(row.item);
    this.#rows.set(id, row);
    return row;
  }
}

function facts(radio, now) {
  const since = Date.parse(radio.emergencySince);
  const where = radio.fix
    ? `${radio.isCurrent(now) ? "" : "last known at "}${place(radio)}, fix ${radio.isUndated ? "of unknown age" : `${fixAge(radio, now)} old`}`
    : "POSITION UNKNOWN";
  return `since ${clock(since)} (${duration(now - since)}) · ${where}`;
}

function confirmClearing(id, label, since, keepsNote = byId("confirm").dataset.since === since) {
  setText(byId("question"), `Clear the emergency of ${label}?`);
  showError(byId("confirm-error"), null);
  if (!keepsNote) byId("note").value = "";
  setText(byId("again"), "");
  byId("clear").onclick = () =>
    attempt(byId("confirm-error"), async () => {
      const body = { emergency_since: since, note: byId("note").value.trim() || null };
      await call(`${radioPath(id)}/emergency`, { method: "DELETE", body });
      byId("note").value = "";
      byId("confirm").close();
    });
  Object.assign(byId("confirm").dataset, { radio: id, since });
  byId("confirm").showModal();
}
