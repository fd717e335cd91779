// Open tabs share their sign-in. No token is kept once the last of them is closed.

const ANSWER_MS = 700;
const channel = new BroadcastChannel(`lipgate-tabs:${location.pathname}`);

/** @typedef {{kind: "asking" | "token" | "signed out", token?: string}} TabMessage */

/**
 * @param {TabMessage["kind"]} kind
 * @param {(message: TabMessage) => void} handle
 */
function listen(kind, handle) {
  channel.addEventListener("message", ({ data }) => data.kind === kind && handle(data));
}

/**
 * The next token that another tab offers.
 * @returns {Promise<string>}
 */
export function offeredToken() {
  return new Promise((resolve) => listen("token", ({ token = "" }) => resolve(token)));
}

/** @returns {Promise<string | null>} */
export function askOtherTabs() {
  channel.postMessage({ kind: "asking" });
  return Promise.race([offeredToken(), new Promise((resolve) => setTimeout(resolve, ANSWER_MS, null))]);
}

/**
 * @param {string} token
 * @param {() => void} onSignOut
 */
export function shareToken(token, onSignOut) {
  const offer = () => channel.postMessage({ kind: "token", token });
  offer();
  listen("asking", offer);
  listen("signed out", onSignOut);
}

export const signOutOtherTabs = () => channel.postMessage({ kind: "signed out" });
