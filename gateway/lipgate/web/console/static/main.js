// Connects the parts. Views are rendered from the fleet, a few times a second at most.

import { Alarms } from "./alarms.js";
import { call, now } from "./api.js";
import { noteLostSignIn, showLive, showLost, showSignedOut } from "./connection.js";
import { byId, setText } from "./dom.js";
import { Notices } from "./events/notices.js";
import { EventsView } from "./events/view.js";
import { Fleet } from "./fleet.js";
import { Health } from "./health.js";
import { List } from "./list.js";
import { FleetMap } from "./map.js";
import { MessagesView } from "./messages/view.js";
import { readCoordinates } from "./places/coordinates.js";
import { addLayers } from "./places/layers.js";
import { Pin } from "./places/pin.js";
import { RadioPanel } from "./radio.js";
import { ReplayView } from "./replay/view.js";
import { isSameAddress, readAddress, writeAddress } from "./shell/address.js";
import { keep, keepFields, kept } from "./shell/kept.js";
import { listenForKeys } from "./shell/keys.js";
import { steadyClicks } from "./shell/steady-clicks.js";
import { Views } from "./shell/views.js";
import { signIn, signOut } from "./sign-in.js";
import { siren } from "./siren.js";
import { follow } from "./stream.js";
import { Track } from "./track.js";
import { Nearest } from "./units/nearest.js";
import { setStatuses } from "./units/statuses.js";
import { ZonesView } from "./zones/view.js";

const BATCH_MS = 200;
const SESSION_MS = 30_000;
// Below this width, a side panel takes the place of the list.
const narrow = matchMedia("(max-width: 1000px)");

const session = await signIn({ onLost: showLost, onAsking: showSignedOut });
const may = (right) => session.rights.includes(right);
const isReloaded = isSameAddress();
setText(byId("node"), session.node);
setText(byId("client"), session.client ?? "");
setStatuses(session.statuses);
keepFields();
steadyClicks();
byId("user").hidden = !session.client;
byId("show-messages").hidden = !may("dispatch");
byId("views").hidden = byId("fleet").hidden = false;

let selected = null;
let isFollowing = false;
let isLoaded = false;
let frame = null;
let batch = null;

const fleet = new Fleet();
const alarms = new Alarms({ select: showOnMap });
const list = new List({ select, refresh, goTo });
const map = new FleetMap(session.tiles, { select, dragged: () => setFollowing(false), mark, isReloaded });
const panel = new RadioPanel({ refresh });
const track = new Track({ refresh, zoomTo: (fixes) => map.fitPoints(fixes) });
const pin = new Pin(map);
const nearest = new Nearest(select);
const events = new EventsView(fleet, may("dispatch"), goTo);
const messages = new MessagesView(fleet, session);
const zones = new ZonesView(fleet, map, may("dispatch") && session.sees_all, refresh);
const replay = new ReplayView(fleet, map, session, refresh);
const notices = new Notices(may("dispatch"), {
  open: ({ type, radio }) => (type === "text" || type === "message" ? writeTo(radio) : showOnMap(radio)),
  chime: () => siren.chime(),
});
const health = new Health(session, {
  onHealth({ store, zones_revision }) {
    if (store.emergencies?.length) fleet.raise(store.emergencies);
    zones.follow(zones_revision).then((haveChanged) => haveChanged && events.outdate());
  },
});
const views = new Views((name) => {
  zones.form.setShown(name === "zones");
  if (name === "replay") replay.open();
  else replay.close();
  ({ events, messages, health })[name]?.load();
  remember();
});
addLayers(map, session, (extent) => map.fitMeanwhile(extent));

function render() {
  frame = null;
  if (views.current === "health") return;
  const isReplay = views.current === "replay";
  const radio = isReplay ? undefined : fleet.radios.get(selected);
  const place = !radio && !isReplay && pin.point;
  panel.render(radio, may);
  byId("place").hidden = !place;
  byId("unknown-radio").hidden = !isLoaded || !selected || fleet.radios.has(selected);
  setText(byId("unknown-radio"), `Radio ${selected} is not known here, or is outside what you may see.`);
  const isNearestWanted = radio?.fix && (radio.emergencySince || byId("near").ariaPressed === "true");
  byId("near").hidden = !radio?.fix || Boolean(radio.emergencySince);
  nearest.render(isNearestWanted ? radio : place || null, byId(place ? "near-place" : "near-radio"), fleet);
  list.render(fleet, selected, now());
  track.render();
  ({ events, messages, zones, replay })[views.current]?.render();
  // No search, filter or replay takes an emergency or the selected radio off the map.
  const radios = new Set(isReplay ? [] : list.shown);
  for (const each of fleet.sorted) if (each.emergencySince || each === radio) radios.add(each);
  const tracks = isReplay ? replay.tracks : radio ? [{ fixes: track.fixes, label: radio.label }] : [];
  map.render({ radios: [...radios], selected: radio, tracks, now: now() });
}

function refresh() {
  frame ??= requestAnimationFrame(render);
}

// A tab in the background gets no frames, and must still raise the alarm.
function update() {
  batch = null;
  alarms.render(fleet, may, now());
  if (views.current === "messages" && !document.hidden) notices.dismissMessages();
  notices.render();
  refresh();
}

function remember() {
  writeAddress({ view: views.current, radio: selected, place: pin.text });
  refresh();
}

function select(id, { stay = false } = {}) {
  const hadFocus = byId("radio").contains(document.activeElement);
  selected = id;
  setFollowing(false);
  if (id && (narrow.matches || ["health", "replay"].includes(views.current))) views.show("map");
  remember();
  track.load(id);
  render();
  const radio = fleet.radios.get(id);
  if (radio?.fix && !stay) map.show(radio);
  if (radio) byId("radio").focus();
  else if (hadFocus) byId("list").focus();
}

function showOnMap(id) {
  views.show("map");
  select(id);
}

function mark(point, about) {
  pin.set(point, about);
  select(null);
  // An event's place shows beside the list of events, however narrow the page is.
  if (point && !about && (narrow.matches || views.current === "replay")) views.show("map");
  render();
  if (!about) byId(point ? "place" : "list").focus();
}

function goTo(point, about) {
  mark(point, about);
  map.show(point);
}

function writeTo(id) {
  views.show("messages");
  messages.writeTo(id);
}

function setFollowing(isOn) {
  isFollowing = byId("follow").ariaPressed = isOn;
  if (isOn) map.centre(fleet.radios.get(selected));
}

// After a reload, the map stays where it was. A link moves it to what it names.
function openAddress({ stay }) {
  const { view, radio, place } = readAddress();
  pin.set(readCoordinates(place ?? ""));
  select(radio, { stay });
  views.show(view);
  render();
  if (pin.point && !radio && !stay) map.show(pin.point);
}

// A reload of the gateway may have renamed statuses. If the client's rights changed, the page is loaded again.
async function refreshSession() {
  const { rights, statuses, sees_all, budgets } = await call("console/session").catch(() => session);
  if (String([rights, sees_all]) !== String([session.rights, session.sees_all])) location.reload();
  setStatuses(statuses);
  session.budgets = budgets;
}

fleet.onChange = () => (batch ??= setTimeout(update, BATCH_MS));
fleet.onFix = (radio) => {
  track.extend(radio);
  if (isFollowing && radio.id === selected) map.centre(radio);
};
fleet.onEvent = (event) => {
  notices.take(event);
  events.outdate();
  if (event.type === "text" || event.type === "message") messages.outdate();
};
byId("close").onclick = () => select(null);
byId("close-place").onclick = () => mark(null);
byId("follow").onclick = () => setFollowing(!isFollowing);
byId("write").onclick = () => writeTo(selected);
byId("near").onclick = () => {
  byId("near").ariaPressed = byId("near").ariaPressed !== "true";
  refresh();
};
byId("its-events").onclick = () => {
  views.show("events");
  events.showRadio(selected);
};
byId("its-replay").onclick = () => {
  views.show("replay");
  replay.showLastHourOf(selected);
};
byId("sign-out").onclick = signOut;
listenForKeys({
  close: () => (selected ? select(null) : pin.point && mark(null)),
  search() {
    views.show("map");
    // At phone width a panel takes the list's place.
    if (!byId("search").offsetParent) mark(null);
    byId("search").focus();
  },
  nextEmergency() {
    const id = alarms.next(selected);
    if (id) showOnMap(id);
  },
});
addEventListener("hashchange", () => isLoaded && openAddress({ stay: false }));
addEventListener("pagehide", () => keep("panel", { isFollowing, isNear: byId("near").ariaPressed }));

setInterval(update, 1000);
setInterval(refreshSession, SESSION_MS);

await follow(fleet, may("dispatch") ? "*,state,text,sds,message" : "*,state", {
  onLost: showLost,
  onLive() {
    showLive();
    if (isLoaded) {
      track.load(selected);
      refreshSession();
      events.outdate();
      messages.outdate();
    } else {
      isLoaded = true;
      openAddress({ stay: isReloaded });
      const before = isReloaded ? kept("panel", {}) : {};
      byId("near").ariaPressed = before.isNear ?? false;
      if (before.isFollowing && fleet.radios.get(selected)?.fix) setFollowing(true);
    }
    // If this fails, the events are still in their view.
    notices.catchUp().then(update, () => {});
    health.load();
    update();
  },
});
// The token or its rights are gone: begin again, at the sign-in.
noteLostSignIn();
location.reload();
