// The panel of the selected radio.

import { call, now, radioPath } from "./api.js";
import { byId, definitions, element, setChildren, setText } from "./dom.js";
import { forgetPdu, loadPdu } from "./pdu.js";
import { showError } from "./shell/errors.js";
import { Subscriptions } from "./subscriptions.js";
import { badge, styleOf } from "./units/statuses.js";
import { clock, duration, fixAge, motion, place, spaced } from "./words.js";
import { zoneName } from "./zones/names.js";

const RELOAD_MS = 4000;
const PRESENCE = { online: "Online", stale: "Silent", off: "Switched off", unheard: "Never heard" };

export class RadioPanel {
  #id = null;
  #loadedAt = -Infinity;
  #subscriptions = new Subscriptions();
  // By radio, so that an answer is not lost when the user looks at another meanwhile.
  #locates = new Map();

  constructor({ refresh }) {
    this.refresh = refresh;
    byId("locate").onclick = () => this.#locate(this.#id);
    byId("raw").ontoggle = () => byId("raw").open && loadPdu(this.#id);
  }

  render(radio, may) {
    byId("radio").hidden = !radio;
    if (radio?.id !== this.#id) {
      this.#id = radio?.id;
      this.#loadedAt = -Infinity;
      forgetPdu();
    }
    if (!radio) return;
    const maySubscribe = may("locate") || may("configure");
    const locate = this.#locates.get(radio.id);
    setText(byId("radio-name"), radio.label);
    const about = [`Radio ${radio.id}`, radio.groups.join(", "), radio.phone];
    setText(byId("radio-about"), about.filter(Boolean).join(" · "));
    setChildren(byId("facts"), definitions(facts(radio)));
    setText(byId("outcome"), locate?.text ?? "");
    showError(byId("locate-error"), locate?.error);
    byId("write").hidden = !may("dispatch");
    byId("outcome").className = locate?.state ?? "";
    byId("locate").hidden = !may("locate");
    byId("locate").ariaDisabled = locate?.state === "waiting";
    byId("follow").disabled = !radio.fix;
    byId("subscribing").hidden = !maySubscribe;
    byId("radio").classList.toggle("emergency", Boolean(radio.emergencySince));
    if (performance.now() - this.#loadedAt > RELOAD_MS) {
      this.#loadedAt = performance.now();
      if (maySubscribe) this.#subscriptions.load(radio);
      if (byId("raw").open) loadPdu(radio.id);
    }
  }

  async #locate(id) {
    if (this.#locates.get(id)?.state === "waiting") return;
    const tell = (state, text, error) => {
      this.#locates.set(id, { state, text, error });
      this.refresh();
    };
    tell("waiting", "Asking the radio…");
    try {
      await call(`${radioPath(id)}/locate`, { method: "POST", body: { max_age_s: 0 } });
      tell("good", `Located at ${clock(now())}`);
    } catch (error) {
      tell("error", "", error);
    }
    this.#loadedAt = -Infinity;
  }
}

function facts(radio) {
  const { fix, emergencySince } = radio;
  const ago = (time) => `${duration(now() - time)} ago`;
  const metres = (value) => (value == null ? null : `${Math.round(value)} m`);
  const state = [
    ["State", emergencySince ? `EMERGENCY since ${clock(emergencySince)}` : PRESENCE[radio.presence]],
    ["Handled by", radio.acknowledged && `${radio.acknowledged.by}, since ${clock(radio.acknowledged.at)}`],
    ["Status", radio.status === null ? null : element("span", {}, badge(radio.status), `${styleOf(radio.status).name}, since ${clock(radio.statusAt)}`)],
    ["Last heard", radio.heardAt ? ago(radio.heardAt) : null],
    ["Zones", radio.zones.map(zoneName).join(", ") || null],
  ];
  if (!fix) return [...state, ["Position", "Unknown: it has sent no fix"]];
  const age = radio.isUndated ? "of unknown age" : `${fixAge(radio, now())} ago`;
  const isCurrent = radio.isCurrent(now());
  const lost = radio.noFixSince ? `, and none since ${clock(radio.noFixSince)}` : "";
  const beyond = metres(fix.detail.accuracy_above_m);
  return [
    ...state,
    [isCurrent ? "Position" : "Last known", place(radio)],
    ["Fix", `${age}${lost}`],
    ["Accuracy", beyond ? `worse than ${beyond}` : (metres(fix.accuracy_m) ?? "unknown")],
    [isCurrent ? "Speed" : "Speed then", motion(radio)],
    ["Altitude", metres(fix.altitude_m)],
    ["Reason", fix.reason && spaced(fix.reason)],
    ["Link", fix.link],
  ];
}
