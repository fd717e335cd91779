// What is known of each radio: the gateway's list, and the stream applied to it.

const FRESH_MS = 300_000;
const LEAST_AGE_S = { 300: 5, 1800: 300 };
const NOT_FROM_THE_RADIO = new Set(["stale", "emergency_cleared"]);
const collator = new Intl.Collator(undefined, { numeric: true });

// The gateway's rule: the later arrival counts, unless it is provably older.
function supersedes(fix, known) {
  if (known && "supersedes" in fix.detail) return fix.detail.supersedes;
  if (!known || fix.received_at < known.received_at) return true;
  const mostS = known.time_source === "radio" ? 0 : known.max_age_s || 5;
  const behindS = (Date.parse(known.time) - Date.parse(fix.time)) / 1000;
  return behindS + (LEAST_AGE_S[fix.max_age_s] ?? 0) <= mostS;
}

class Radio {
  name = null;
  groups = [];
  phone = null;
  isListed = false;
  stateSeq = 0;
  presence = "online";
  emergencySince = null;
  alarmSeq = 0;
  waitingAlarm = null;
  heardAt = 0;
  noFixSeq = 0;
  status = null;
  fix = null;

  constructor(id) {
    this.id = id;
  }

  get label() {
    return this.name || this.id;
  }

  get lacksFix() {
    return !this.fix || this.fix.last_known || this.noFixSeq > this.fix.seq;
  }

  // Whether the fix is an old one whose time nobody knows.
  get isUndated() {
    return this.fix.last_known && this.fix.time_source === "received" && this.fix.max_age_s == null;
  }

  get isMoving() {
    return this.fix?.heading_deg != null && (this.fix.speed_kmh ?? Infinity) >= 3;
  }

  condition(now) {
    if (this.emergencySince) return "emergency";
    if (this.presence !== "online") return "silent";
    if (!this.fix) return "unplaced";
    return now - this.fixAt < FRESH_MS && !this.isUndated ? "fresh" : "aged";
  }

  place({ geometry, properties }) {
    [this.lon, this.lat] = geometry.coordinates;
    this.fix = properties;
    this.fixAt = Date.parse(properties.time) - (LEAST_AGE_S[properties.max_age_s] ?? 0) * 1000;
  }
}

export class Fleet {
  radios = new Map();
  onChange = () => {};
  onFix = () => {};
  #sorted = null;

  // Emergencies first, then by name.
  get sorted() {
    this.#sorted ??= [...this.radios.values()].sort(
      (a, b) =>
        !a.emergencySince - !b.emergencySince ||
        !a.name - !b.name ||
        collator.compare(a.label, b.label),
    );
    return this.#sorted;
  }

  load(documents) {
    this.radios = new Map();
    for (const listed of documents) {
      const radio = this.#radio(listed.radio);
      radio.stateSeq = listed.seq;
      radio.presence = listed.presence;
      radio.emergencySince = listed.emergency_since;
      radio.heardAt = Date.parse(listed.last_heard);
      if (listed.position) radio.place(listed.position);
    }
    this.describe(documents);
  }

  // Takes only what the stream does not carry, so a late answer cannot undo an event.
  describe(documents) {
    for (const { radio: id, name, groups, phone } of documents) {
      const radio = this.radios.get(id);
      if (radio) Object.assign(radio, { name, groups, phone, isListed: true });
    }
    this.#sorted = null;
    this.onChange();
  }

  // These emergencies wait for a failing store. The stream brings them again once it works.
  raise(emergencies) {
    for (const { radio: id, name, time, position } of emergencies) {
      const radio = this.#radio(id);
      radio.name ??= name;
      radio.emergencySince ??= time;
      radio.waitingAlarm = time;
      if (position) radio.place(position);
    }
    this.#sorted = null;
    this.onChange();
  }

  take(message) {
    if (message.type === "Feature") this.#takePosition(message);
    else this.#takeEvent(message);
    this.onChange();
  }

  #takePosition(feature) {
    const fix = feature.properties;
    const radio = this.#radio(fix.radio);
    this.#hear(radio, fix, fix.received_at);
    if (feature.geometry && fix.seq > (radio.fix?.seq ?? 0) && supersedes(fix, radio.fix)) {
      radio.place(feature);
      this.onFix(radio);
    }
  }

  #takeEvent(event) {
    const radio = this.#radio(event.radio);
    if (!NOT_FROM_THE_RADIO.has(event.type)) this.#hear(radio, event, event.time);
    if (event.type === "no_fix") radio.noFixSeq = event.seq;
    if (event.type === "status") radio.status = event.status_name ?? String(event.status);
    if (event.seq < radio.stateSeq) return;
    if (event.type === "emergency" || event.type === "emergency_cleared") {
      radio.emergencySince = event.type === "emergency" ? event.emergency_since : null;
      radio.alarmSeq = event.seq;
      this.#sorted = null;
    } else if (event.type === "stale") {
      radio.presence = "stale";
    } else if (event.type === "power_off") {
      // A radio may send this late, after the report of its next power-on.
      const isLate = radio.fix?.reason === "power_on" && !supersedes(event.report.properties, radio.fix);
      if (!isLate) radio.presence = "off";
    }
    radio.stateSeq = event.seq;
  }

  #hear(radio, { seq, name }, time) {
    radio.heardAt = Math.max(radio.heardAt, Date.parse(time));
    if (seq > radio.stateSeq) radio.presence = "online";
    if (name && name !== radio.name) {
      radio.name = name;
      this.#sorted = null;
    }
  }

  #radio(id) {
    if (!this.radios.has(id)) {
      this.radios.set(id, new Radio(id));
      this.#sorted = null;
    }
    return this.radios.get(id);
  }
}
