// Paints the area that holds a radio: a circle, an ellipse or an arc.

const LEAST_PX = 7;
const TURN = 2 * Math.PI;

/**
 * A bearing counts from north, and a canvas's angle from east. Both run clockwise.
 * @param {number | null} bearing
 */
const angleOf = (bearing) => (((bearing ?? 0) - 90) / 360) * TURN;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {Point & {fix: Fix}} radio
 * @param {string} colour
 */
export function paintUncertainty(pen, view, { lon, lat, fix }, colour) {
  const [x, y] = [view.x(lon), view.y(lat)];
  const px = (/** @type {number | null} */ metres) => view.pixels(metres ?? 0, lat);
  const [reach, { arc, ellipse }] = [px(fix.accuracy_m), fix.detail];
  if (reach < LEAST_PX || x < -reach || y < -reach || x > view.width + reach || y > view.height + reach) return;
  pen.beginPath();
  if (arc) {
    const start = angleOf(arc.start_angle_deg);
    const opening = (((arc.stop_angle_deg ?? 0) - (arc.start_angle_deg ?? 0)) % 360 + 360) % 360 || 360;
    const stop = start + (opening / 360) * TURN;
    pen.arc(x, y, px(arc.outer_radius_m), start, stop);
    pen.arc(x, y, px(arc.inner_radius_m), stop, start, true);
    pen.closePath();
  } else if (ellipse && ellipse.semi_major_m !== null && ellipse.semi_minor_m !== null) {
    pen.ellipse(x, y, px(ellipse.semi_major_m), px(ellipse.semi_minor_m), angleOf(ellipse.angle_deg), 0, TURN);
  } else {
    pen.arc(x, y, reach, 0, TURN);
  }
  Object.assign(pen, { fillStyle: `${colour}1c`, strokeStyle: `${colour}90`, lineWidth: 1 });
  pen.fill();
  pen.stroke();
}
