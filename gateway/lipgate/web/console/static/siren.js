// Two tones, repeated until stopped: high for an emergency, and low for a fault. A call chimes once.

import { byId } from "./dom.js";

const TONES = { emergency: [880, 660], fault: [330, 247], call: [523, 587] };
// A browser that allows sound takes a moment to start it.
const STARTING_MS = 600;

class Siren {
  #audio = new AudioContext();
  #causes = new Set();
  #timer = null;
  #hasWaited = false;

  constructor() {
    // A browser may allow sound only after the user has touched the page.
    for (const type of ["click", "keydown"]) {
      addEventListener(type, () => this.#audio.resume(), { capture: true });
    }
    this.#audio.onstatechange = () => this.#show();
    setTimeout(() => {
      this.#hasWaited = true;
      this.#show();
    }, STARTING_MS);
    byId("mute").onclick = () => [...this.#causes].forEach((cause) => this.stop(cause));
  }

  start(cause) {
    this.#causes.add(cause);
    if (this.#timer === null) {
      this.#timer = setInterval(() => this.#sound(), 2000);
      this.#sound();
    }
    this.#show();
  }

  chime() {
    if (!this.#causes.size) this.#sound("call");
  }

  stop(cause) {
    if (!this.#causes.delete(cause)) return;
    if (!this.#causes.size) {
      clearInterval(this.#timer);
      this.#timer = null;
    }
    this.#show();
  }

  #show() {
    const isRunning = this.#audio.state === "running";
    byId("mute").hidden = !isRunning || !this.#causes.size;
    byId("no-sound").hidden = isRunning || !this.#hasWaited;
  }

  #sound(cause = this.#causes.has("emergency") ? "emergency" : "fault") {
    const audio = this.#audio;
    if (audio.state !== "running") return void audio.resume();
    const [first, second] = TONES[cause];
    const tone = new OscillatorNode(audio, { frequency: first });
    tone.frequency.setValueAtTime(second, audio.currentTime + 0.25);
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.5);
  }
}

export const siren = new Siren();
