// Sending a text or a status, seeing whether it arrived, and reading the answers.

import { call, radioPath } from "../api.js";
import { byId, element, setChildren, setText } from "../dom.js";
import { EventSearch } from "../events/search.js";
import { contentOf, outcomeOf } from "../events/wording.js";
import { find, inputById, onRowClick, onSubmit, selectById, setChoices } from "../shell/elements.js";
import { attempt } from "../shell/errors.js";
import { keep, kept } from "../shell/kept.js";
import { Picker } from "../units/picker.js";
import { allStatuses } from "../units/statuses.js";
import { clock } from "../words.js";

const FIRST_USER_STATUS = 0x8000;
const DOUBLE_PRESS_MS = 2000;
// A text in 16 parts may wait for airtime with each.
const SENDING_MS = 200_000;
/** @type {Record<string, string>} */
const OUTCOMES = {
  queued: "Waiting to be sent",
  sent: "✓ Sent, not confirmed",
  received: "✓✓ Received",
  read: "✓✓ Read",
};

export class MessagesView {
  /** It has every radio, so that no answer is missed while the user writes to one. */
  #search = new EventSearch({ type: "text,message" });
  #recipient;
  #text = find("message-text", HTMLTextAreaElement);
  #status = selectById("message-status");
  #isOutdated = false;
  /** @type {Record<string, string>} */
  #drafts = kept("drafts", {});
  #statusSentAt = -Infinity;

  /**
   * @param {Fleet} fleet
   * @param {Session} session
   */
  constructor(fleet, session) {
    this.#recipient = new Picker(inputById("message-radio"), fleet);
    byId("texts-off").hidden = session.texts;
    byId("older-messages").onclick = () => this.#run(() => this.#search.loadOlder());
    onRowClick(byId("message-list"), (id) => this.writeTo(id));
    onSubmit("composer", () => this.#send());
    this.#status.onchange = () => this.render();
    this.#text.onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      this.#send();
    };
  }

  /** @param {string} id */
  writeTo(id) {
    const before = this.#recipient.id;
    // A draft stays with the radio that it was written for.
    if (before !== id) {
      this.#drafts[before ?? ""] = this.#text.value;
      this.#text.value = this.#drafts[id] ?? "";
      this.#status.value = "";
      keep("drafts", this.#drafts);
      this.render();
    }
    this.#recipient.id = id;
    this.#text.focus();
  }

  load() {
    this.#isOutdated = false;
    this.#run(() => this.#search.refresh());
  }

  outdate() {
    this.#isOutdated = true;
  }

  render() {
    const statuses = allStatuses().filter(({ value, name }) => value >= FIRST_USER_STATUS && name);
    /** @type {[string, string][]} */
    const choices = statuses.map(({ value, name, key }) => [String(value), `Status ${key === name ? name : `${key}: ${name}`}`]);
    setChoices(this.#status, [["", "A text"], ...choices]);
    this.#status.hidden = !choices.length;
    this.#text.hidden = Boolean(this.#status.value);
    if (this.#isOutdated) this.load();
  }

  /** @param {() => Promise<void>} work */
  async #run(work) {
    await attempt(byId("message-list-error"), work);
    const { events, next, isLoaded } = this.#search;
    // The newest event of a message has its outcome.
    const latest = new Map(events.toReversed().map((each) => [each.message, each]));
    const shown = events.filter(({ type, outcome }) => type === "text" || outcome === "queued");
    setChildren(byId("message-list"), shown.map((each) => row(each, latest.get(each.message) ?? each)));
    byId("older-messages").hidden = !next;
    setText(byId("no-messages"), isLoaded && !shown.length ? "There are no messages yet." : "");
  }

  async #send() {
    const [text, status] = [this.#text.value.trim(), this.#status.value];
    if (status ? performance.now() - this.#statusSentAt < DOUBLE_PRESS_MS : !text) return;
    const to = this.#recipient.id;
    const isSent = await attempt(byId("message-error"), async () => {
      const path = `${radioPath(this.#recipient.needed())}/messages`;
      // The field is free at once, and a second Enter sends nothing.
      if (status) this.#statusSentAt = performance.now();
      else this.#text.value = "";
      const body = status ? { status: Number(status) } : { text, report: "read" };
      await call(path, { method: "POST", body, signal: AbortSignal.timeout(SENDING_MS) });
    });
    if (!isSent && !status && !this.#text.value && this.#recipient.id === to) this.#text.value = text;
  }
}

/**
 * @param {GatewayEvent} event
 * @param {GatewayEvent} latest
 */
function row(event, latest) {
  const [who, isIncoming] = [event.name ?? event.radio, event.type === "text"];
  const isFailed = latest.outcome === "failed";
  const outcome = isFailed ? `✗ It ${outcomeOf(latest)}` : OUTCOMES[latest.outcome ?? ""];
  const button = element(
    "button",
    { value: event.radio, className: isIncoming ? "row incoming" : "row" },
    element("b", {}, isIncoming ? `From ${who}` : `To ${who}`),
    element("time", {}, clock(event.time)),
    element("span", { className: "words" }, contentOf(event)),
    isIncoming
      ? event.to && element("small", {}, `Sent to group ${event.to}`)
      : element("small", { className: isFailed ? "error" : "" }, `${outcome} · by ${event.by}`),
  );
  return element("li", {}, button);
}
