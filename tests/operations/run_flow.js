// Runs a Node-RED flow's function nodes along its wires, and prints what reaches the worldmap node.
// Standard input is {flow, steps}. Each step is a message that a node sends, at a time.

import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";

const { flow, steps } = JSON.parse(readFileSync(0, "utf8"));
const nodes = new Map(flow.map((node) => [node.id, { ...node, context: new Map() }]));
const flowContext = new Map();
const drawn = [];

function send(from, msg, nowMs) {
  for (const node of from.wires[0].map((id) => nodes.get(id))) {
    if (node.type === "worldmap") {
      drawn.push(msg);
      continue;
    }
    const clock = { now: () => nowMs, parse: Date.parse };
    const names = { msg, flow: flowContext, context: node.context, Date: clock };
    const result = runInNewContext(`(() => {${node.func}})()`, names);
    for (const each of [result ?? []].flat(2)) send(node, each, nowMs);
  }
}

for (const step of steps) send(nodes.get(step.from), step.msg, step.now_ms);
console.log(JSON.stringify(drawn));
