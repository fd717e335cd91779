// Says whether what is shown is live.

import { now } from "./api.js";
import { byId, setText } from "./dom.js";
import { clock } from "./words.js";

let lostAt = null;
let isLive = false;
let isStoreFailing = false;

function show(state, text) {
  document.body.dataset.connection = state;
  setText(byId("connection"), text);
  byId("lost").hidden = state !== "lost";
  if (state !== "lost") lostAt = null;
}

export function showLive() {
  isLive = true;
  if (!isStoreFailing) return show("live", "Live");
  showStale("Not current", "The database failed", "Tell the administrator.");
}

/** The stream stays open while the store fails, and brings nothing. */
export function showStore({ up }) {
  isStoreFailing = !up;
  if (isLive) showLive();
}

export function showSignedOut() {
  isLive = false;
  show("out", "Signed out");
}

export function showLost(cause) {
  isLive = false;
  showStale("Offline", "Connection lost", `${cause ?? ""} Trying again…`);
}

function showStale(label, what, advice) {
  lostAt ??= now();
  show("lost", label);
  const text = `${what} at ${clock(lostAt)}. Positions and emergencies are not current.`;
  setText(byId("lost"), `${text} ${advice}`);
}
