// Reading coordinates as people paste them.

const NUMBER = String.raw`\d+(?:\.\d+)?`;
const ANGLE = new RegExp(`^([+-]?)(${NUMBER})(?: (${NUMBER}))?(?: (${NUMBER}))?$`);

/**
 * Degrees, perhaps with minutes and seconds.
 * @param {string} text Numbers with spaces between.
 */
function angleOf(text) {
  const [, sign, ...given] = ANGLE.exec(text.trim()) ?? [];
  const parts = given.filter(Boolean);
  const isWhole = parts.slice(0, -1).every((part) => !part.includes("."));
  if (!parts.length || !isWhole || parts.slice(1).some((part) => Number(part) >= 60)) return NaN;
  return (sign === "-" ? -1 : 1) * parts.reduce((sum, part, index) => sum + Number(part) / 60 ** index, 0);
}

/**
 * Numbers, letters and the comma between the halves, with single spaces.
 * @param {string} pasted
 */
function tidy(pasted) {
  const text = pasted.trim().toUpperCase().replace(/^GEO:|[()[\]]/g, "").replaceAll("−", "-");
  // Without any point, a comma between digits marks decimals, unless it is the only separator.
  const hasDecimalCommas = !text.includes(".") && /[\s;°]/.test(text);
  const pointed = hasDecimalCommas ? text.replace(/(\d),(\d)/g, "$1.$2") : text;
  return pointed.replace(/[°º'’′"”″]/g, " ").replace(/[;/]/g, ",").replace(/\s+/g, " ").trim();
}

/**
 * With N, S, E or W before or after each half, in either order. O is the German east.
 * @param {string} text
 */
function lettered(text) {
  const before = /^([NSEWO])([\d. ]+),? ?([NSEWO])([\d. ]+)$/.exec(text);
  const after = /^([\d. ]+)([NSEWO]) ?,?([\d. ]+)([NSEWO])$/.exec(text);
  const halves = before ? [before.slice(1, 3), before.slice(3)] : after && [[after[2], after[1]], [after[4], after[3]]];
  /** @param {string} letters */
  const along = (letters) => {
    const [letter = "", angle = ""] = halves?.find(([each]) => letters.includes(each)) ?? [];
    return angleOf(angle) * ("SW".includes(letter) ? -1 : 1);
  };
  return { lat: along("NS"), lon: along("EWO") };
}

/**
 * Latitude comes first, as maps and phones write it.
 * @param {string} text
 */
function bare(text) {
  const numbers = text.split(" ");
  const middle = numbers.length / 2;
  const halves = text.includes(",") ? text.split(",") : [numbers.slice(0, middle).join(" "), numbers.slice(middle).join(" ")];
  const isEven = halves.length === 2 && (text.includes(",") || Number.isInteger(middle));
  return isEven ? { lat: angleOf(halves[0]), lon: angleOf(halves[1]) } : { lat: NaN, lon: NaN };
}

/**
 * Returns `null` for anything else. Plain whole numbers are an id or a phone number.
 * @param {string} pasted
 * @returns {Point | null}
 */
export function readCoordinates(pasted) {
  const text = tidy(pasted);
  const hasLetters = /[A-Z]/.test(text);
  if (!hasLetters && !/[.,°]/.test(pasted)) return null;
  const { lat, lon } = hasLetters ? lettered(text) : bare(text);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lon, lat } : null;
}
