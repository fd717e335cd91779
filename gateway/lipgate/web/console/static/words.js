// Values as a dispatcher reads them.

const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });

// A time that is not today's has its day.
export function clock(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? CLOCK.format(date) : `${DAY.format(date)} ${CLOCK.format(date)}`;
}

export const spaced = (name) => name.replaceAll("_", " ");
export const compass = (degrees) => POINTS[Math.round(degrees / 45) % 8];
export const count = (number, one, many) => `${number} ${number === 1 ? one : many}`;

export function duration(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86_400)} days`;
}

// Many reports give only a range for the age of their fix, or none.
export function fixAge({ fix, fixAt, isUndated }, now) {
  const least = duration(now - fixAt);
  if (isUndated) return "";
  if (fix.time_source === "radio" || (fix.max_age_s !== null && fix.max_age_s <= 5)) return least;
  if (fix.max_age_s === null) return `${least} or more`;
  return `${least} to ${duration(now - Date.parse(fix.time) + fix.max_age_s * 1000)}`;
}

export function degrees(value, [positive, negative], digits) {
  return `${Math.abs(value).toFixed(digits)}°\u00a0${value < 0 ? negative : positive}`;
}

export const place = (radio) => `${degrees(radio.lat, "NS", 5)}, ${degrees(radio.lon, "EW", 5)}`;

export function motion(radio) {
  const { speed_kmh: speed, heading_deg: heading } = radio.fix;
  const parts = [speed != null && `${Math.round(speed)} km/h`, radio.hasCourse && compass(heading)];
  return parts.filter(Boolean).join(" ") || null;
}

export function doing(radio, now) {
  if (radio.presence === "unheard") return "never heard";
  if (radio.presence === "off") return "switched off";
  if (radio.presence === "stale") return "silent";
  if (!radio.fix) return "no fix";
  if (radio.lacksFix) return "no fix, last known position";
  return radio.isCurrent(now) ? motion(radio) : "last known position";
}
