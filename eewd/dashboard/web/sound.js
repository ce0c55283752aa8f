// The alarm. A browser lets a page sound only after a click or a key, so the button says when it still waits for one.

import { byId } from "eewd/base/dom";
import { recall, remember } from "eewd/base/preferences";

const LABELS = { off: "Sound off", on: "Sound on", blocked: "Click for sound" };
const NOTE_S = 0.22;
const LOUDNESS = 0.3;
const button = byId("sound");
let wanted = recall("sound") === "on";
let audio = null;

function show() {
  const state = wanted ? (audio.state === "running" ? "on" : "blocked") : "off";
  Object.assign(button, { textContent: LABELS[state], ariaPressed: String(wanted) }).dataset.state = state;
}

function wake() {
  if (wanted) {
    audio ??= Object.assign(new AudioContext(), { onstatechange: show });
    audio.resume();
  }
  show();
}

export function sound(notes) {
  if (!wanted || audio.state !== "running") return;
  for (let note = 0; note < notes; note++) {
    const start_s = audio.currentTime + note * NOTE_S;
    const tone = new OscillatorNode(audio, { type: "square", frequency: note % 2 ? 660 : 880 });
    const volume = new GainNode(audio, { gain: LOUDNESS });
    volume.gain.setTargetAtTime(0, start_s + 0.75 * NOTE_S, 0.01);
    tone.connect(volume).connect(audio.destination);
    tone.start(start_s);
    tone.stop(start_s + NOTE_S);
  }
}

button.addEventListener("click", async () => {
  wanted = button.dataset.state !== "on";
  remember("sound", wanted ? "on" : "off");
  wake();
  if (wanted) await audio.resume().then(() => sound(2));
});
for (const gesture of ["click", "keydown"]) addEventListener(gesture, ({ target }) => target !== button && wake());
wake();
