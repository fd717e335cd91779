// The keys that work anywhere on the page.

import { find } from "./elements.js";

/** @param {{close: () => void, search: () => void, nextEmergency: () => void}} actions */
export function listenForKeys({ close, search, nextEmergency }) {
  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (find("confirm", HTMLDialogElement).open || event.ctrlKey || event.metaKey || event.altKey) return;
    const isTyping = target instanceof Element && target.matches("textarea, select, input:not([type=checkbox], [type=range])");
    if (key === "Escape") close();
    const action = key === "F2" || (key === "e" && !isTyping) ? nextEmergency : key === "/" && !isTyping && search;
    if (!action) return;
    event.preventDefault();
    action();
  });
}
