// Keeps the fleet current. EventSource cannot send a token, so this reads the stream itself.

import { allRadios, request } from "./api.js";

// The gateway sends something every 15 s.
const SILENCE_MS = 35_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;

// Returns the refusal that ends it: any other failure is retried.
export async function follow(fleet, names, { onLive, onLost }) {
  let pauseMs = FIRST_PAUSE_MS;
  for (;;) {
    let wasLive = false;
    const failure = await connect(fleet, names, () => {
      [wasLive, pauseMs] = [true, FIRST_PAUSE_MS];
      onLive();
    }).catch((error) => error);
    if (failure?.status === 401 || failure?.status === 403) return failure;
    // The gateway ends each stream when its directory changes, which is no cause for alarm.
    if (!wasLive || failure?.name === "AbortError") onLost(failure?.status ? failure.message : null);
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS);
  }
}

async function connect(fleet, names, onLive) {
  const stop = new AbortController();
  let watchdog;
  const heard = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => stop.abort(), SILENCE_MS);
  };
  try {
    heard();
    // The stream opens first and waits unread, so nothing falls between it and the list.
    // A new list also beats resuming: a restart may have changed the scope or the database.
    const response = await request(`v1/stream?event=${names}`, { signal: stop.signal });
    fleet.load(await allRadios());
    onLive();
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk; !(chunk = await reader.read()).done; ) {
      heard();
      const blocks = (rest + chunk.value).split("\n\n");
      rest = blocks.pop();
      for (const block of blocks) {
        const data = block.split("\n").find((line) => line.startsWith("data:"));
        if (data) fleet.take(JSON.parse(data.slice("data:".length)), block.startsWith("event: state\n"));
      }
    }
  } finally {
    clearTimeout(watchdog);
    stop.abort();
  }
}
