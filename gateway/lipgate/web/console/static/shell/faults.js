// The faults that keep positions or emergencies from arriving, in a dispatcher's words.

import { now } from "../api.js";
import { clock, duration } from "../words.js";

/**
 * @typedef {object} Fault
 * @property {string} key
 * @property {string} label A few words, for the header and the tab's title.
 * @property {string} text
 * @property {string | null} [detail]
 * @property {boolean} [isBlinding] Whether nothing new arrives at all.
 * @property {boolean} [sounds]
 */

const TELL = "Tell the administrator.";
const NOT_CURRENT = "Positions and emergencies are not current.";

/** @param {string | undefined} time */
const since = (time) => `since ${clock(time ?? now())}`;

/**
 * @param {number} lostAt
 * @param {string | null} detail
 * @returns {Fault}
 */
export function connectionFault(lostAt, detail) {
  const text = `Connection lost at ${clock(lostAt)}. ${NOT_CURRENT} Trying again…`;
  return { key: "gateway", label: "Offline", text, detail, isBlinding: true, sounds: true };
}

/**
 * @param {number} lostAt
 * @returns {Fault}
 */
export function signInFault(lostAt) {
  const text = `This desk was signed out at ${clock(lostAt)}, and shows no emergencies until you sign in.`;
  return { key: "sign-in", label: "Signed out", text, sounds: true };
}

/**
 * In a cluster, a link works as long as any node has it up.
 * @param {Readiness} readiness
 * @returns {Fault[]}
 */
function linkFaults({ links, links_elsewhere: elsewhere = {} }) {
  const all = Object.entries({ ...elsewhere, ...links });
  if (!all.length) {
    const text = `The gateway has no radio link. No radio can be heard. ${TELL}`;
    return [{ key: "links", label: "No link", text }];
  }
  const lost = all.filter(([name, link]) => !link.up && !elsewhere[name]?.up);
  const isBlinding = lost.length === all.length;
  const effect = `Positions and emergencies ${isBlinding ? "" : "from its radios "}are not arriving.`;
  return lost.map(([name, link]) => ({
    key: `link ${name}`,
    label: "Link down",
    text: `Radio link ${name} has been down ${since(link.down_since)}. ${effect} ${TELL}`,
    detail: link.error,
    isBlinding,
    sounds: true,
  }));
}

/**
 * @param {Readiness} readiness
 * @returns {Fault[]}
 */
function linkWarnings({ links }) {
  return Object.entries(links)
    .filter(([, link]) => link.up && link.error)
    .map(([name, link]) => ({
      key: `link warning ${name}`,
      label: "Link warning",
      text: `Radio link ${name} is up, but some messages may not arrive. ${TELL}`,
      detail: link.error,
    }));
}

/**
 * @param {Readiness} readiness
 * @returns {Fault[]}
 */
function deliveryFaults({ outputs, pushes }) {
  const failing = Object.entries(outputs)
    .filter(([, each]) => each.emergencies || (!each.up && each.takes_emergencies !== false))
    .map(([name, each]) => ({ who: `Output ${name}`, ...each }));
  if (pushes.emergencies) failing.push({ who: "A subscriber's push", up: true, ...pushes });
  return failing.map(({ who, down_since: time, error }) => ({
    key: who,
    label: "Not delivering",
    text: `${who} has not been delivering emergencies ${since(time)}. Other systems may not show them. ${TELL}`,
    detail: error,
  }));
}

/**
 * The worst come first.
 * @param {Readiness} readiness
 */
export function faultsOf(readiness) {
  const { store, ingest } = readiness;
  /** @type {Fault[]} */
  const faults = [];
  if (!store.up) {
    const text = `The database failed at ${clock(store.down_since ?? now())}. ${NOT_CURRENT} ${TELL}`;
    faults.push({ key: "store", label: "Not current", text, detail: store.error, isBlinding: true, sounds: true });
  }
  faults.push(...linkFaults(readiness));
  if (store.up && ingest.behind_since) {
    const delay = duration(ingest.delay_s * 1000);
    const text = `The gateway has been behind ${since(ingest.behind_since)}. Positions arrive ${delay} late. ${TELL}`;
    faults.push({ key: "ingest", label: "Behind", text, detail: ingest.error });
  }
  return [...faults, ...deliveryFaults(readiness), ...linkWarnings(readiness)];
}
