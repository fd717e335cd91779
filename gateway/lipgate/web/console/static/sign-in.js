// Finds out who we are, asking for a token if the gateway wants one.

import { call, forgetToken, hasToken, keepToken, token } from "./api.js";
import { byId, setText } from "./dom.js";
import { forgetKept } from "./shell/kept.js";
import { askOtherTabs, offeredToken, shareToken, signOutOtherTabs } from "./shell/tabs.js";

export async function signIn({ onLost, onAsking }) {
  let hasAskedTabs = false;
  for (;;) {
    let complaint;
    try {
      const session = await call("console/session");
      if (session.rights.includes("read")) {
        byId("sign-in").hidden = true;
        if (session.client) shareToken(token(), leave);
        return session;
      }
      complaint = `Client ${session.client} lacks the right read, which the console needs.`;
    } catch (error) {
      if (error.status !== 401) {
        onLost(error.status ? error.message : null);
        await new Promise((resolve) => setTimeout(resolve, 2000));
        continue;
      }
      complaint = hasToken() ? "The gateway does not know that token." : "";
    }
    forgetToken();
    const shared = !hasAskedTabs && (await askOtherTabs());
    hasAskedTabs = true;
    if (!shared) onAsking();
    keepToken(shared || (await Promise.race([askForToken(complaint), offeredToken()])));
  }
}

export function signOut() {
  signOutOtherTabs();
  leave();
}

function leave() {
  forgetKept();
  forgetToken();
  location.reload();
}

function askForToken(complaint) {
  const [form, field] = [byId("sign-in"), byId("token")];
  setText(byId("sign-in-error"), complaint);
  form.hidden = false;
  field.focus();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      // fetch throws on other characters in a header, which would pass for a lost connection.
      resolve(field.value.trim().replace(/[^ -~]/g, "?"));
      field.value = "";
    };
  });
}
