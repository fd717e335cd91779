// Connects the parts. Views are rendered from the fleet, a few times a second at most.

import { Alarms } from "./alarms.js";
import { allRadios, now } from "./api.js";
import { showLive, showLost, showSignedOut } from "./connection.js";
import { byId, setText } from "./dom.js";
import { Fleet } from "./fleet.js";
import { Health } from "./health.js";
import { List } from "./list.js";
import { FleetMap } from "./map.js";
import { RadioPanel } from "./radio.js";
import { signIn, signOut } from "./sign-in.js";
import { follow } from "./stream.js";
import { Track } from "./track.js";

const BATCH_MS = 200;
const DESCRIBE_MS = 15_000;

const session = await signIn({ onLost: showLost, onAsking: showSignedOut });
const may = (right) => session.rights.includes(right);
setText(byId("node"), session.node);
byId("sign-out").hidden = !session.client;
byId("sign-out").title = `Signed in as ${session.client}`;
byId("views").hidden = byId("fleet").hidden = false;

let selected = null;
let isFollowing = false;
let frame = null;
let batch = null;

const fleet = new Fleet();
const alarms = new Alarms({ select });
const list = new List({ select, refresh });
const map = new FleetMap(session.tiles, { select, dragged: () => setFollowing(false) });
const panel = new RadioPanel({ refresh });
const track = new Track({ refresh });
const health = new Health(session, { onWaiting: (emergencies) => fleet.raise(emergencies) });

function render() {
  frame = null;
  if (byId("fleet").hidden) return;
  const radio = fleet.radios.get(selected);
  panel.render(radio, may);
  list.render(fleet, selected, now());
  track.render();
  // No search or filter takes an emergency or the selected radio off the map.
  const radios = new Set(list.shown);
  for (const each of fleet.sorted) if (each.emergencySince || each === radio) radios.add(each);
  map.render({ radios: [...radios], selected: radio, track: track.points, now: now() });
}

function refresh() {
  frame ??= requestAnimationFrame(render);
}

// A tab in the background gets no frames, and must still raise the alarm.
function update() {
  batch = null;
  alarms.render(fleet, may("configure"), now());
  refresh();
}

function select(id, { stay = false } = {}) {
  const hadFocus = byId("radio").contains(document.activeElement);
  selected = id;
  setFollowing(false);
  showView("map");
  track.load(id);
  render();
  const radio = fleet.radios.get(id);
  if (radio?.fix && !stay) map.show(radio);
  if (radio) byId("radio").focus();
  else if (hadFocus) byId("list").focus();
}

function setFollowing(isOn) {
  isFollowing = byId("follow").ariaPressed = isOn;
  if (isOn) map.centre(fleet.radios.get(selected));
}

function showView(name) {
  byId("fleet").hidden = name !== "map";
  byId("health").hidden = name !== "health";
  byId("show-map").ariaPressed = name === "map";
  byId("show-health").ariaPressed = name === "health";
  if (name === "health") health.load();
  refresh();
}

fleet.onChange = () => (batch ??= setTimeout(update, BATCH_MS));
fleet.onFix = (radio) => {
  track.extend(radio);
  if (isFollowing && radio.id === selected) map.centre(radio);
};
byId("show-map").onclick = () => showView("map");
byId("show-health").onclick = () => showView("health");
byId("close").onclick = () => select(null);
byId("follow").onclick = () => setFollowing(!isFollowing);
byId("sign-out").onclick = signOut;
addEventListener("keydown", (event) => {
  if (byId("confirm").open) return;
  if (event.key === "Escape" && selected) select(null);
  if (event.key === "/" && event.target !== byId("search")) {
    event.preventDefault();
    showView("map");
    // At phone width the panel takes the list's place.
    if (!byId("search").offsetParent) select(null);
    byId("search").focus();
  }
});

setInterval(update, 1000);
// The stream does not carry the groups and the phone number of a new radio.
setInterval(() => {
  if (fleet.sorted.every((radio) => radio.isListed)) return;
  allRadios().then((documents) => fleet.describe(documents), () => {});
}, DESCRIBE_MS);

await follow(fleet, {
  onLost: showLost,
  onLive() {
    showLive();
    track.load(selected);
    health.load();
    update();
  },
});
// The token or its rights are gone: begin again, at the sign-in.
location.reload();
