// Says whether what is shown is live.

import { now } from "./api.js";
import { byId, setText } from "./dom.js";
import { clock } from "./words.js";

let lostAt = null;

function show(state, text) {
  document.body.dataset.connection = state;
  setText(byId("connection"), text);
  byId("lost").hidden = state !== "lost";
  if (state !== "lost") lostAt = null;
}

export const showLive = () => show("live", "Live");
export const showSignedOut = () => show("out", "Signed out");

export function showLost(cause) {
  lostAt ??= now();
  show("lost", "Offline");
  const text = `Connection lost at ${clock(lostAt)}. Positions and emergencies are not current.`;
  setText(byId("lost"), `${text} ${cause ?? ""} Trying again…`);
}
