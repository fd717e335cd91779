// Says whether what is shown is live, and if it is not, why.

import { now } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { folded } from "./shell/errors.js";
import { connectionFault, signInFault } from "./shell/faults.js";
import { keep, kept } from "./shell/kept.js";
import { setWarning } from "./shell/title.js";
import { siren } from "./siren.js";

let stream = "connecting";
let streamError = null;
let isAnswering = true;
let lostAt = null;
let reported = [];
const rows = new Map();

export function showLive() {
  [stream, streamError, isAnswering] = ["live", null, true];
  keep("sign-in-lost", null);
  show();
}

export function showLost(cause) {
  [stream, streamError] = ["lost", cause];
  show();
}

/** A desk that is signed out against its will must not go quiet. */
export const noteLostSignIn = () => keep("sign-in-lost", now());

export function showSignedOut() {
  stream = "out";
  show();
}

/** The stream stays open while a link or the store fails. `null` means that /readyz gave no answer. */
export function showFaults(faults) {
  isAnswering = faults !== null;
  reported = faults ?? [];
  show();
}

function show() {
  const isLost = stream === "lost" || (stream === "live" && !isAnswering);
  lostAt = isLost ? (lostAt ?? now()) : null;
  const signInLostAt = stream === "out" && kept("sign-in-lost", null);
  const faults = isLost ? [connectionFault(lostAt, streamError)] : signInLostAt ? [signInFault(signInLostAt)] : reported;
  const state = faults.some((fault) => fault.isBlinding) ? "lost" : faults.length ? "faulty" : stream;
  document.body.dataset.connection = state;
  setText(byId("connection"), faults[0]?.label ?? { connecting: "Connecting", live: "Live", out: "Signed out" }[stream]);
  setWarning("fault", faults[0]?.label.toUpperCase() ?? "");
  for (const [key, { item }] of rows) {
    if (faults.some((fault) => fault.key === key)) continue;
    item.remove();
    rows.delete(key);
  }
  for (const fault of faults) showFault(fault);
  if (!faults.some((fault) => fault.sounds)) siren.stop("fault");
  byId("lost").hidden = !faults.length;
}

// A row stays, so that its details stay open and it is announced only when its words change.
function showFault({ key, text, detail, sounds }) {
  if (!rows.has(key)) {
    rows.set(key, { item: byId("lost").appendChild(element("div", {}, element("span"))) });
    if (sounds) siren.start("fault");
  }
  const row = rows.get(key);
  setText(row.item.firstChild, text);
  if (row.detail === detail || row.item.querySelector("[open]")) return;
  row.item.replaceChildren(row.item.firstChild, ...(detail ? [folded(detail)] : []));
  row.detail = detail;
}
