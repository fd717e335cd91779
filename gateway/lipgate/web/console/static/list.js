// The searchable list. Only the rows in view exist, so its length costs nothing.

import { byId, element, setChildren, setText } from "./dom.js";
import { readCoordinates } from "./places/coordinates.js";
import { setChoices } from "./shell/elements.js";
import { keep, kept } from "./shell/kept.js";
import { groupChoices, matcher } from "./units/search.js";
import { StatusFilter } from "./units/status-filter.js";
import { badge, styleOf } from "./units/statuses.js";
import { doing, fixAge, place } from "./words.js";

const ROW_PX = 48;
const FILTERS = {
  All: () => true,
  Moving: (radio, now) => radio.isMoving(now),
  "No fix": (radio) => radio.lacksFix,
  Silent: (radio) => radio.presence !== "online",
};

export class List {
  shown = [];
  #filter = kept("filter", "All");
  #statuses;
  #now = 0;
  #point = null;
  #cursor = null;
  #box = byId("list");
  #chips = new Map();

  constructor({ select, refresh, goTo }) {
    const restart = () => {
      this.#box.scrollTop = 0;
      this.#cursor = null;
      refresh();
    };
    for (const name of Object.keys(FILTERS)) {
      const onclick = () => {
        this.#filter = name;
        keep("filter", name);
        restart();
      };
      this.#chips.set(name, element("button", { onclick }));
    }
    byId("filters").append(...this.#chips.values());
    byId("search").oninput = byId("group").onchange = restart;
    this.#statuses = new StatusFilter(byId("statuses"), restart);
    byId("go-to").onclick = () => {
      const point = this.#point;
      byId("search").value = "";
      goTo(point);
    };
    this.#box.onscroll = refresh;
    this.#box.onclick = ({ target }) => {
      const id = target.closest("[role=option]")?.dataset.radio;
      if (id) select((this.#cursor = id));
    };
    byId("search").onkeydown = this.#box.onkeydown = (event) => {
      // Keys can come faster than frames.
      this.#narrow();
      if (event.key === "Enter" && this.#point) {
        byId("go-to").click();
      } else if (event.key === "Enter" && this.shown.length) {
        select(this.shown[Math.max(this.#cursorIndex(), 0)].id);
      } else if (!this.#move(event)) {
        return;
      }
      event.preventDefault();
      refresh();
    };
  }

  render(fleet, selected, now) {
    this.fleet = fleet;
    this.#now = now;
    const [searched, found] = this.#narrow();
    this.#statuses.render(searched);
    const groups = groupChoices(fleet);
    setChoices(byId("group"), groups);
    byId("group").hidden = byId("group").length < 2;
    byId("go-to").hidden = !this.#point;
    if (this.#point) setText(byId("go-to"), `Go to ${place(this.#point)}`);
    for (const [name, chip] of this.#chips) {
      setText(chip, `${name} ${found.filter((radio) => FILTERS[name](radio, now)).length}`);
      chip.ariaPressed = name === this.#filter;
    }
    byId("empty").hidden = this.shown.length > 0;
    setText(byId("empty"), fleet.sorted.some(isHeard) || byId("search").value ? "No radio matches." : "No radio has been heard yet.");
    const first = Math.max(0, Math.floor(this.#box.scrollTop / ROW_PX) - 4);
    const inView = this.shown.slice(first, first + Math.ceil(this.#box.clientHeight / ROW_PX) + 8);
    const rows = byId("rows");
    rows.style.height = `${this.shown.length * ROW_PX}px`;
    rows.style.paddingTop = `${Math.min(first, this.shown.length) * ROW_PX}px`;
    // Rows are reused: one that is replaced between press and release would lose its click.
    setChildren(rows, inView.map((_, index) => rows.children[index] ?? blankRow()));
    this.#box.removeAttribute("aria-activedescendant");
    inView.forEach((radio, index) => {
      const row = rows.children[index];
      fill(row, radio, now);
      row.ariaSelected = radio.id === selected;
      row.ariaPosInSet = first + index + 1;
      row.ariaSetSize = this.shown.length;
      row.classList.toggle("cursor", radio.id === this.#cursor);
      if (radio.id === this.#cursor) this.#box.setAttribute("aria-activedescendant", row.id);
    });
  }

  #narrow() {
    const [query, group] = [byId("search").value.trim(), byId("group").value];
    this.#point = readCoordinates(query);
    // A radio that was never heard shows only to a search. Coordinates search for no radio.
    const matches = query && !this.#point ? matcher(query) : isHeard;
    const searched = (this.fleet?.sorted ?? []).filter((radio) => matches(radio) && (!group || radio.groups.includes(group)));
    const found = searched.filter(this.#statuses.passes);
    this.shown = found.filter((radio) => FILTERS[this.#filter](radio, this.#now));
    return [searched, found];
  }

  #cursorIndex() {
    return this.shown.findIndex((radio) => radio.id === this.#cursor);
  }

  #move({ key, target }) {
    const box = this.#box;
    const page = Math.floor(box.clientHeight / ROW_PX);
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page };
    if (target === box) Object.assign(steps, { Home: -Infinity, End: Infinity });
    if (!(key in steps) || !this.shown.length) return false;
    const index = Math.max(0, Math.min(this.#cursorIndex() + steps[key], this.shown.length - 1));
    this.#cursor = this.shown[index].id;
    const top = index * ROW_PX;
    box.scrollTop = Math.min(top, Math.max(box.scrollTop, top + ROW_PX - box.clientHeight));
    box.focus();
    return true;
  }
}

const isHeard = (radio) => radio.presence !== "unheard";

function blankRow() {
  const parts = ["i", "b", "time", "small", "em"].map((tag) => element(tag));
  const row = element("div", {}, ...parts);
  row.setAttribute("role", "option");
  return row;
}

function fill(row, radio, now) {
  const [dot, name, age, about, status] = row.children;
  const condition = radio.condition(now);
  row.id = `row-${radio.id}`;
  row.dataset.radio = radio.id;
  row.className = condition;
  dot.className = `dot ${condition}`;
  setText(name, radio.label);
  setText(age, radio.fix ? fixAge(radio, now) : "");
  const parts = [radio.emergencySince && "EMERGENCY", radio.name && radio.id, doing(radio, now)];
  setChildren(status, radio.status === null ? [] : [element("span", {}, badge(radio.status), styleOf(radio.status).name)]);
  setText(about, parts.filter(Boolean).join(" · "));
}
