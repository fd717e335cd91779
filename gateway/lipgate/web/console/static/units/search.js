// Finding units by what a dispatcher types.

// These letters have no accent that could be taken off.
/** @type {Record<string, string>} */
const PLAIN_LETTERS = { ß: "ss", ø: "o", æ: "ae", œ: "oe", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };
const PHONE_NUMBER = /^[\d\s+()./-]+$/;
const LEAST_DIGITS = 3;

/** @type {WeakMap<Unit, {name: string | null, groups: string[], text: string}>} */
const folded = new WeakMap();

/** @param {string} text */
export function fold(text) {
  const bare = text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "");
  return bare.replace(/[^ -~]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
}

/** @param {Unit} unit */
function textOf(unit) {
  const { id, name, groups } = unit;
  const known = folded.get(unit);
  if (known?.name === name && known.groups === groups) return known.text;
  const text = fold([id, name, unit.phone, ...groups].join(" "));
  folded.set(unit, { name, groups, text });
  return text;
}

/**
 * @param {string} query
 * @returns {(unit: Unit) => boolean}
 */
export function matcher(query) {
  const words = fold(query).split(/\s+/).filter(Boolean);
  // A leading 0 or 00 stands for a country code or a plus, and (0) is not dialled.
  const digits = PHONE_NUMBER.test(query) ? query.replace(/\(0\)|\D/g, "").replace(/^0+/, "") : "";
  return (unit) =>
    words.every((word) => textOf(unit).includes(word)) ||
    (digits.length >= LEAST_DIGITS && Boolean(unit.phone?.replace(/\D/g, "").includes(digits)));
}

/**
 * The choices of a list of groups.
 * @param {Fleet} fleet
 * @returns {[string, string][]}
 */
export function groupChoices(fleet) {
  const groups = new Set();
  for (const unit of fleet.sorted) for (const group of unit.groups) groups.add(group);
  return [["", "All groups"], ...[...groups].sort().map((group) => /** @type {[string, string]} */ ([group, group]))];
}
