// Paints the radios. A crowd becomes counts; an emergency and the selected radio never do.

import { palette } from "./map/palette.js";
import { paintUncertainty } from "./map/uncertainty.js";
import { styleOf } from "./units/statuses.js";
import { fixAge } from "./words.js";

const MOST_APART = 300;
const MOST_LABELS = 120;
const CELL_PX = 64;
const CELL_MARGIN_PX = 19;
const TURN = 2 * Math.PI;

// Returns what can be clicked, topmost last: {x, y, radios}.
export function paintMarkers(pen, view, { radios, selected, now }) {
  const [ordinary, special] = [[], []];
  for (const radio of radios) {
    if (!radio.fix) continue;
    const [x, y] = [view.x(radio.lon), view.y(radio.lat)];
    if (radio.emergencySince || radio === selected) special.push({ x, y, radios: [radio] });
    else if (isInView(view, x, y, CELL_PX)) ordinary.push({ x, y, radios: [radio] });
  }
  const spots = ordinary.length > MOST_APART ? gather(ordinary, view) : ordinary;
  const crowds = spots.filter((spot) => spot.radios.length > 1);
  const singles = [...spots.filter((spot) => spot.radios.length === 1), ...special];
  const colour = (spot) => colourOf(spot.radios[0], now);
  pen.lineJoin = pen.lineCap = "round";
  pen.textBaseline = "middle";
  for (const spot of singles) paintUncertainty(pen, view, spot.radios[0], colour(spot));
  for (const spot of crowds) paintCrowd(pen, spot);
  for (const spot of singles) paintRadio(pen, spot, colour(spot), spot.radios[0] === selected, now);
  Object.assign(pen, { font: "700 10px system-ui, sans-serif", textAlign: "center" });
  for (const spot of singles) paintStatus(pen, spot);
  paintLabels(pen, view, singles.toReversed(), crowds, special.length, now);
  return [...crowds, ...singles];
}

function colourOf(radio, now) {
  const [condition, status] = [radio.condition(now), styleOf(radio.status)];
  return condition === "fresh" && status?.hasColour ? status.fill : palette[condition];
}

function isInView(view, x, y, margin) {
  return x > -margin && y > -margin && x < view.width + margin && y < view.height + margin;
}

// The cells are fixed to the earth, so that counts hold still while the map is dragged.
function gather(spots, { corner }) {
  const cells = new Map();
  for (const spot of spots) {
    const [column, row] = [(spot.x + corner.x) / CELL_PX, (spot.y + corner.y) / CELL_PX];
    const key = Math.floor(column) * 2 ** 24 + Math.floor(row);
    const cell = cells.get(key);
    if (cell) {
      const size = cell.radios.push(spot.radios[0]);
      cell.x += (spot.x - cell.x) / size;
      cell.y += (spot.y - cell.y) / size;
    } else {
      cells.set(key, spot);
    }
  }
  // A count keeps off its cell's edge, where it would cover its neighbour.
  const inward = (at, origin) => {
    const edge = Math.floor((at + origin) / CELL_PX) * CELL_PX - origin;
    return Math.max(edge + CELL_MARGIN_PX, Math.min(at, edge + CELL_PX - CELL_MARGIN_PX));
  };
  return [...cells.values()].map(({ x, y, radios }) =>
    radios.length > 1 ? { x: inward(x, corner.x), y: inward(y, corner.y), radios } : { x, y, radios },
  );
}

function circle(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TURN);
}

function finish(pen, fill, stroke, width) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  pen.stroke();
  pen.fill();
}

function paintCrowd(pen, { x, y, radios }) {
  circle(pen, x, y, 11 + 4 * Math.log10(radios.length));
  finish(pen, "#34506f", palette.paper, 3);
  Object.assign(pen, { fillStyle: "#fff", font: "600 11px system-ui, sans-serif", textAlign: "center" });
  pen.fillText(radios.length, x, y + 0.5);
}

function paintRadio(pen, { x, y, radios: [radio] }, colour, isSelected, now) {
  if (radio.emergencySince) {
    circle(pen, x, y, 21);
    finish(pen, `${colour}38`, colour, 3);
  }
  if (isSelected) {
    circle(pen, x, y, 15);
    finish(pen, `${palette.paper}b0`, palette.ink, 3);
  }
  if (radio.isMoving(now)) {
    pen.save();
    pen.translate(x, y);
    pen.rotate((radio.fix.heading_deg / 360) * TURN);
    pen.beginPath();
    for (const corner of [[0, -11], [8, 9], [0, 4.5], [-8, 9]]) pen.lineTo(...corner);
    pen.closePath();
    pen.restore();
  } else {
    circle(pen, x, y, 6);
  }
  // A last known position is hollow.
  if (radio.isCurrent(now)) finish(pen, colour, "#fff", 3.5);
  else finish(pen, palette.paper, colour, 5);
}

function paintStatus(pen, { x, y, radios: [radio] }) {
  const status = styleOf(radio.status);
  if (!status) return;
  pen.beginPath();
  pen.roundRect(x + 3, y - 21, 14, 13, 3);
  finish(pen, status.fill, palette.paper, 2);
  pen.fillStyle = status.ink;
  pen.fillText(status.key, x + 10, y - 14);
}

// The first `forced` are always named; the others only where there is room.
function paintLabels(pen, view, spots, crowds, forced, now) {
  const taken = [...spots, ...crowds].map(({ x, y }) => [x - 9, y - 9, 18]);
  for (const { x, y, radios } of spots) if (radios[0].status !== null) taken.push([x + 3, y - 26, 14]);
  // Their rings are wider than a marker.
  for (const { x, y } of spots.slice(0, forced)) taken.push([x - 22, y - 20, 44], [x - 22, y + 2, 44]);
  const isFree = (x, y, width) =>
    x > 0 &&
    x + width < view.width &&
    !taken.some(([tx, ty, tw]) => x < tx + tw && tx < x + width && Math.abs(y - ty) < 17);
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "left", lineWidth: 3.5 });
  spots.slice(0, Math.max(forced, MOST_LABELS)).forEach(({ x, y, radios: [radio] }, index) => {
    if (!isInView(view, x, y, 0)) return;
    const name = radio.label.length > 28 ? `${radio.label.slice(0, 27)}…` : radio.label;
    const age = fixAge(radio, now);
    const note = radio.isCurrent(now) ? now - radio.fixAt >= 60_000 && age : `last known ${age}`.trim();
    const text = note ? `${name} · ${note}` : name;
    const { width } = pen.measureText(text);
    const gap = index < forced ? 26 : 14;
    const sides = [
      [x + gap, y],
      [x - gap - width, y],
      [x - width / 2, y + gap + 5],
      [x - width / 2, y - gap - 5],
    ];
    const free = sides.find(([left, middle]) => isFree(left, middle - 9, width));
    if (!free && index >= forced) return;
    const [left, middle] = free ?? sides[0];
    taken.push([left, middle - 9, width]);
    pen.strokeStyle = `${palette.paper}e8`;
    pen.fillStyle = radio.emergencySince ? palette.emergency : palette.ink;
    pen.strokeText(text, left, middle);
    pen.fillText(text, left, middle);
  });
}
