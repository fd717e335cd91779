// Events as a dispatcher reads them.

import { styleOf } from "../units/statuses.js";
import { spaced } from "../words.js";
import { zoneName } from "../zones/names.js";

/** @type {Record<string, (event: GatewayEvent) => string>} */
const WORDS = {
  emergency: () => "EMERGENCY",
  emergency_acknowledged: ({ by }) => `Emergency acknowledged by ${by}`,
  emergency_cleared: ({ by }) => `Emergency cleared${by ? ` by ${by}` : ""}`,
  status: ({ status, status_name: name }) => name ?? styleOf(status)?.name ?? "",
  enter: ({ zone }) => `Entered ${zoneName(zone)}`,
  leave: ({ zone }) => `Left ${zoneName(zone)}`,
  no_fix: () => "No fix",
  stale: () => "Fell silent",
  power_on: () => "Switched on",
  power_off: () => "Switched off",
  low_battery: () => "Low battery",
  retired: ({ by }) => `Retired by ${by}`,
  text: (event) => `“${contentOf(event)}”`,
  sds: contentOf,
  message: (event) =>
    event.outcome === "queued" ? `${event.by} sent “${contentOf(event)}”` : `Message ${outcomeOf(event)}`,
};

/** @param {GatewayEvent} event */
export function describe(event) {
  const words = WORDS[event.type]?.(event) ?? spaced(event.type);
  return event.note ? `${words}: ${event.note}` : words;
}

/**
 * What a message says.
 * @param {GatewayEvent} event
 */
export function contentOf({ text, data, status, status_name: name, incomplete }) {
  if (text !== null) return incomplete ? `${text} (parts are missing)` : text;
  return data === null ? `Status ${name ?? status}` : `Data ${data}`;
}

/** @param {GatewayEvent} event */
export function outcomeOf({ outcome, result }) {
  return outcome === "failed" ? `failed: ${result}` : String(outcome);
}

/**
 * One entry of the journal can raise several events of a type.
 * @param {GatewayEvent} event
 */
export const keyOf = ({ seq, type, zone, message, outcome, text }) =>
  JSON.stringify([seq, type, zone, message, outcome, text]);
