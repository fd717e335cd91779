// Lines of latitude and longitude, for a map without tiles.

import { palette } from "./map/palette.js";
import { degrees } from "./words.js";

const STEPS = [0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30];
const LEAST_GAP_PX = 100;

function* lines(from, to, pixels) {
  const step = STEPS.find((each) => (each * pixels) / (to - from) >= LEAST_GAP_PX) ?? 45;
  const digits = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  for (let n = Math.ceil(from / step); n * step <= to; n++) yield [n * step, digits];
}

export function paintGraticule(pen, view) {
  const { bounds, width, height } = view;
  const rule = (...box) => {
    pen.fillStyle = palette.grid;
    pen.fillRect(...box);
    pen.fillStyle = palette.muted;
  };
  pen.font = "10px system-ui, sans-serif";
  for (const [lon, digits] of lines(bounds.getWest(), bounds.getEast(), width)) {
    const x = Math.round((lon / 360 + 0.5) * view.world - view.corner.x);
    rule(x, 0, 1, height);
    pen.fillText(degrees(lon - 360 * Math.round(lon / 360), "EW", digits), x + 4, 12);
  }
  for (const [lat, digits] of lines(bounds.getSouth(), bounds.getNorth(), height)) {
    const y = Math.round(view.y(lat));
    rule(0, y, width, 1);
    if (y > 30 && y < height - 60) pen.fillText(degrees(lat, "NS", digits), 4, y - 4);
  }
}
