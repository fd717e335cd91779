// What is known of each radio: the gateway's list, and the stream applied to it.

const FRESH_MS = 300_000;
const LEAST_AGE_S = { 300: 5, 1800: 300 };
const NOT_FROM_THE_RADIO = new Set(["stale", "emergency_cleared", "emergency_acknowledged", "message"]);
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
  stateSeq = 0;
  presence = "online";
  emergencySince = null;
  alarmSeq = 0;
  alarmAt = null;
  waitingAlarm = null;
  heardAt = 0;
  acknowledged = null;
  noFixSince = null;
  status = null;
  statusAt = null;
  zones = [];
  fix = null;

  constructor(id) {
    this.id = id;
  }

  get label() {
    return this.name || this.id;
  }

  get lacksFix() {
    return !this.fix || this.fix.last_known || this.noFixSince !== null;
  }

  // Whether the fix is an old one whose time nobody knows.
  get isUndated() {
    return this.fix.last_known && this.fix.time_source === "received" && this.fix.max_age_s == null;
  }

  get hasCourse() {
    return this.fix?.heading_deg != null && (this.fix.speed_kmh ?? Infinity) >= 3;
  }

  // Whether the fix says where the radio is, and not only where it was.
  isCurrent(now) {
    return this.presence === "online" && !this.lacksFix && now - this.fixAt < FRESH_MS;
  }

  isMoving(now) {
    return this.hasCourse && this.isCurrent(now);
  }

  condition(now) {
    if (this.emergencySince) return "emergency";
    if (this.presence !== "online") return "silent";
    if (!this.fix) return "unplaced";
    return this.isCurrent(now) ? "fresh" : "aged";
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
  onEvent = () => {};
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
    for (const state of documents) this.#takeState(state);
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
      radio.presence = "online";
      if (position) radio.place(position);
    }
    this.#sorted = null;
    this.onChange();
  }

  take(message, isState) {
    if (isState) this.#takeState(message);
    else if (message.type === "Feature") this.#takePosition(message);
    else this.#takeEvent(message);
    this.onChange();
  }

  #takeState(state) {
    const radio = this.#radio(state.radio);
    if (state.seq < radio.stateSeq) return;
    if (state.name !== radio.name || state.emergency_since !== radio.emergencySince) this.#sorted = null;
    const { name, groups, phone, presence, zones, emergency_acknowledged_by: by } = state;
    Object.assign(radio, { name, groups, phone, presence, zones, stateSeq: state.seq });
    radio.emergencySince = state.emergency_since;
    radio.acknowledged = by && { by, at: state.emergency_acknowledged_at };
    radio.noFixSince = state.no_fix_since;
    radio.status = state.unit_status;
    radio.statusAt = state.unit_status_time;
    radio.heardAt = Date.parse(state.last_heard) || 0;
    if (!state.position) radio.fix = null;
    else if (!radio.fix) radio.place(state.position);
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

  // The state follows each event, but an emergency comes first even when the stream is behind.
  #takeEvent(event) {
    this.onEvent(event);
    const isFromRadio = !NOT_FROM_THE_RADIO.has(event.type);
    const radio = isFromRadio ? this.#radio(event.radio) : this.radios.get(event.radio);
    if (!radio || event.seq < radio.stateSeq) return;
    if (event.type === "retired") {
      this.radios.delete(radio.id);
      this.#sorted = null;
    } else if (event.type === "emergency") {
      if (radio.emergencySince !== event.emergency_since) radio.acknowledged = null;
      radio.emergencySince = event.emergency_since;
      radio.alarmSeq = event.seq;
      radio.alarmAt = event.time;
      this.#sorted = null;
    }
    if (isFromRadio) this.#hear(radio, event, event.time);
  }

  #hear(radio, { name }, time) {
    radio.heardAt = Math.max(radio.heardAt, Date.parse(time));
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
