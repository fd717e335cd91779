// The time slider of a replay, and its play button.

import { byId, setText } from "../dom.js";
import { inputById, selectById } from "../shell/elements.js";
import { clock } from "../words.js";

export class Player {
  time = 0;
  #start = 0;
  #stop = 0;
  #slider = inputById("replay-time");
  /** @type {number | null} */
  #frame = null;
  #onMove;

  /** @param {() => void} onMove */
  constructor(onMove) {
    this.#onMove = onMove;
    this.#slider.oninput = () => this.#move(this.#start + this.#slider.valueAsNumber * 1000);
    byId("play").onclick = () => (this.#frame === null ? this.#play() : this.pause());
  }

  /**
   * @param {number} start
   * @param {number} stop
   * @param {number} time
   */
  setPeriod(start, stop, time) {
    this.pause();
    [this.#start, this.#stop] = [start, stop];
    const seconds = Math.ceil((stop - start) / 1000);
    this.#slider.max = String(seconds);
    this.#move(time);
  }

  pause() {
    cancelAnimationFrame(this.#frame ?? 0);
    this.#frame = null;
    setText(byId("play"), "Play");
  }

  #play() {
    if (this.time >= this.#stop) this.#move(this.#start);
    setText(byId("play"), "Pause");
    let last = performance.now();
    const step = () => {
      const passedMs = performance.now() - last;
      last += passedMs;
      this.#move(this.time + passedMs * Number(selectById("replay-speed").value));
      if (this.time < this.#stop) this.#frame = requestAnimationFrame(step);
      else this.pause();
    };
    this.#frame = requestAnimationFrame(step);
  }

  /** @param {number} time */
  #move(time) {
    this.time = Math.max(this.#start, Math.min(time, this.#stop));
    this.#slider.valueAsNumber = (this.time - this.#start) / 1000;
    this.#slider.ariaValueText = clock(this.time);
    setText(byId("replay-clock"), clock(this.time));
    this.#onMove();
  }
}
