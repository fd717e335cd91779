// Errors for a dispatcher. The gateway's own words are folded away.

import { now } from "../api.js";
import { element } from "../dom.js";
import { clock } from "../words.js";

/** @typedef {{message: string, status?: number, body?: {code?: string, result?: string}}} Failure */

const TELL = "Tell the administrator.";
/** @type {Record<string, string>} */
const SENTENCES = {
  timeout: "The radio did not answer. It may be off, or out of coverage.",
  no_fix: "The radio answered, but does not know where it is.",
  refused: "The radio or the network refused it.",
  expired: "The radio network is busy, and it was not sent. Try again.",
  queue_full: "The radio network is busy, and it was not sent. Try again.",
  link_down: `The link to the radio network is down, so nothing was sent. ${TELL}`,
  send_failed: `It could not be sent. ${TELL}`,
  no_route: "The gateway does not know how to reach this radio.",
  store_failing: `The gateway's database has failed. ${TELL}`,
  forbidden: "You are not allowed to do this.",
  unauthenticated: "You are no longer signed in.",
  rate_limited: "That was too many requests at once. Wait a moment, and try again.",
  unknown_radio: "This radio has not been heard.",
  no_emergency: "The emergency has been cleared already.",
  other_emergency: "This radio has raised a new emergency. Look at that first.",
  zone_in_use: "Another system uses this zone, so it cannot be deleted.",
  too_large: "The file is too large.",
};
// For these, the detail says what the user must change.
const MISTAKES = new Set(["invalid_request", "too_many_zones"]);
const UTC_TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;

/** @type {WeakMap<Element, unknown>} */
const shown = new WeakMap();

/** @param {string} detail */
export function folded(detail) {
  const text = detail.replace(UTC_TIME, clock);
  return element("details", {}, element("summary", {}, "Details"), text);
}

/** @param {Failure} error */
function explain({ message, status, body = {} }) {
  const { code = "" } = body;
  if (status === undefined) return [message];
  if (status === 0) return [`${clock(now())}: The gateway does not answer. It is not known whether this was done.`];
  if (MISTAKES.has(code)) return [`This cannot be done: ${message}`];
  return [`${clock(now())}: ${SENTENCES[code] ?? `It did not work. ${TELL}`}`, folded(message)];
}

/**
 * Shows an error, or none for `null`. The same error is left alone, so its details stay open.
 * @param {Element} node
 * @param {unknown} error
 */
export function showError(node, error) {
  if (shown.get(node) === error) return;
  shown.set(node, error);
  node.replaceChildren(...(error ? explain(/** @type {Failure} */ (error)) : []));
}

/**
 * Runs `work`, and shows its failure in `node`. Returns whether it succeeded.
 * @param {Element} node
 * @param {() => Promise<unknown>} work
 */
export async function attempt(node, work) {
  try {
    await work();
    showError(node, null);
    return true;
  } catch (error) {
    showError(node, error);
    return false;
  }
}
