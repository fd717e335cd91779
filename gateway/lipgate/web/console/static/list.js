// The searchable list. Only the rows in view exist, so its length costs nothing.

import { byId, element, setChildren, setText } from "./dom.js";
import { doing, duration } from "./words.js";

const ROW_PX = 48;
const FILTERS = {
  All: () => true,
  Moving: (radio) => radio.isMoving && !radio.lacksFix && radio.presence === "online",
  "No fix": (radio) => radio.lacksFix,
  Silent: (radio) => radio.presence !== "online",
};

export class List {
  shown = [];
  #filter = "All";
  #cursor = null;
  #box = byId("list");
  #chips = new Map();

  constructor({ select, refresh }) {
    const restart = () => {
      this.#box.scrollTop = 0;
      this.#cursor = null;
      refresh();
    };
    for (const name of Object.keys(FILTERS)) {
      const onclick = () => {
        this.#filter = name;
        restart();
      };
      this.#chips.set(name, element("button", { onclick }));
    }
    byId("filters").append(...this.#chips.values());
    byId("search").oninput = restart;
    this.#box.onscroll = refresh;
    this.#box.onclick = ({ target }) => {
      const id = target.closest("[role=option]")?.dataset.radio;
      if (id) select((this.#cursor = id));
    };
    byId("search").onkeydown = this.#box.onkeydown = (event) => {
      // Keys can come faster than frames.
      this.#narrow();
      if (event.key === "Enter" && this.shown.length) {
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
    const found = this.#narrow();
    for (const [name, chip] of this.#chips) {
      setText(chip, `${name} ${found.filter(FILTERS[name]).length}`);
      chip.ariaPressed = name === this.#filter;
    }
    byId("empty").hidden = this.shown.length > 0;
    setText(byId("empty"), fleet.radios.size ? "No radio matches." : "No radio has been heard yet.");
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
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = (radio) => {
      const text = [radio.id, radio.name, radio.phone, ...radio.groups].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    };
    const all = this.fleet?.sorted ?? [];
    const found = words.length ? all.filter(matches) : all;
    this.shown = found.filter(FILTERS[this.#filter]);
    return found;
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

function blankRow() {
  const parts = ["i", "b", "time", "small"].map((tag) => element(tag));
  const row = element("div", {}, ...parts);
  row.setAttribute("role", "option");
  return row;
}

function fill(row, radio, now) {
  const [dot, name, age, about] = row.children;
  const condition = radio.condition(now);
  row.id = `row-${radio.id}`;
  row.dataset.radio = radio.id;
  row.className = condition;
  dot.className = `dot ${condition}`;
  setText(name, radio.label);
  setText(age, radio.fix && !radio.isUndated ? duration(now - radio.fixAt) : "");
  const parts = [radio.emergencySince && "EMERGENCY", radio.name && radio.id, doing(radio), radio.status];
  setText(about, parts.filter(Boolean).join(" · "));
}
