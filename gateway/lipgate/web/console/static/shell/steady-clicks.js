// Rows move as things happen. A click on one that has only just come under the pointer is dropped,
// since it was meant for another.

const REACTION_MS = 700;
const CHECK_MS = 100;
const STILL_PX = 6;

let [x, y] = [-1, -1];
let seen = "";
let movedAt = -Infinity;
let userActedAt = -Infinity;

/** Which radio, row or emergency is under the pointer, and which of its buttons. */
function subject() {
  const target = document.elementFromPoint(x, y);
  const [row, button] = [target?.closest("[data-radio]:not(dialog)"), target?.closest("button")];
  return row instanceof HTMLElement ? `${row.dataset.radio} ${button?.textContent}` : (button?.value ?? "");
}

function check() {
  const now = subject();
  // The user knows of what moves because of their own scrolling or typing.
  if (now && now !== seen && performance.now() - userActedAt > REACTION_MS) movedAt = performance.now();
  seen = now;
}

export function steadyClicks() {
  const options = { capture: true, passive: true };
  /** @param {PointerEvent} event */
  const follow = ({ clientX, clientY }) => {
    if (Math.hypot(clientX - x, clientY - y) < STILL_PX) return;
    [x, y, movedAt] = [clientX, clientY, -Infinity];
    seen = subject();
  };
  addEventListener("pointermove", follow, options);
  addEventListener("pointerdown", follow, options);
  for (const type of ["wheel", "touchmove", "keydown", "input"]) {
    addEventListener(type, () => (userActedAt = performance.now()), options);
  }
  setInterval(check, CHECK_MS);
  /** @param {MouseEvent} event */
  const guard = (event) => {
    check();
    // A click by keyboard has no count.
    if (event.detail && seen && performance.now() - movedAt < REACTION_MS) event.stopPropagation();
  };
  addEventListener("click", guard, { capture: true });
}
