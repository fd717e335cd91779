// The names of zones, for wherever an event or a state gives an id.

/** @type {Map<string | null, string | null>} */
let names = new Map();

/** @param {ZoneFeature[]} zones */
export function setZoneNames(zones) {
  names = new Map(zones.map(({ id, properties }) => [id, properties.name]));
}

/** @param {string | null} id */
export const zoneName = (id) => names.get(id) || String(id);

/**
 * An id for a new zone, which no other has.
 * @param {string} name
 */
export function newZoneId(name) {
  const words = name.normalize("NFC").toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["zone"];
  const base = [...words.join("-")].slice(0, 56).join("");
  let id = base;
  for (let number = 2; names.has(id); number++) id = `${base}-${number}`;
  return id;
}
