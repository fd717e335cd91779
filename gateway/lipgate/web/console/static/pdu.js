// The selected radio's last PDU, raw and field by field.

import { call, radioPath } from "./api.js";
import { byId, definitions, element, setChildren } from "./dom.js";
import { clock } from "./words.js";

let loading = 0;

export async function loadPdu(id) {
  const turn = ++loading;
  const parts = await call(`${radioPath(id)}/pdu`).then(describe, (error) => [hint(error.message)]);
  if (turn === loading) setChildren(byId("pdu"), parts);
}

export function forgetPdu() {
  loading++;
  byId("pdu").replaceChildren();
}

const hint = (text) => element("p", { className: "hint" }, text);

function describe({ seq, received_at, link, hex, pdu }) {
  return [
    hint(`${clock(received_at)} on ${link}, entry ${seq}`),
    element("code", {}, hex.replace(/..(?!$)/g, "$& ")),
    element("dl", {}, ...definitions(fields(pdu ?? {}, ""))),
  ];
}

function fields(value, path) {
  if (value === null) return [[path, "–"]];
  if (typeof value !== "object") return [[path, String(value)]];
  return Object.entries(value).flatMap(([key, part]) => fields(part, path ? `${path}.${key}` : key));
}
