// Two tones, repeated until stopped.

export class Siren {
  #audio = null;
  #timer = null;

  constructor() {
    // A browser allows sound only after the user has touched the page.
    for (const type of ["click", "keydown"]) {
      addEventListener(type, () => (this.#audio ??= new AudioContext()).resume(), { capture: true });
    }
  }

  get isOn() {
    return this.#timer !== null;
  }

  start() {
    if (this.isOn) return;
    this.#timer = setInterval(() => this.#sound(), 2000);
    this.#sound();
  }

  stop() {
    clearInterval(this.#timer);
    this.#timer = null;
  }

  #sound() {
    const audio = this.#audio;
    if (audio?.state !== "running") return;
    const tone = new OscillatorNode(audio, { frequency: 880 });
    tone.frequency.setValueAtTime(660, audio.currentTime + 0.25);
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.5);
  }
}
