// A tone that repeats while something needs the operator. Browsers allow sound only after a click.

import { html } from "../html.js";
import { useEffect, useState } from "../vendor/preact.js";

const PERIOD_MS = 3000;

function beep(audio) {
  const tone = new OscillatorNode(audio, { frequency: 880 });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.25);
}

export function Sound({ isCalledFor }) {
  const [audio, setAudio] = useState(null);
  useEffect(() => {
    if (!audio || !isCalledFor) return;
    beep(audio);
    const timer = setInterval(() => beep(audio), PERIOD_MS);
    return () => clearInterval(timer);
  }, [audio, isCalledFor]);

  function toggle() {
    audio?.close();
    setAudio(audio ? null : new AudioContext());
  }
  return html`<button aria-pressed=${audio !== null}
    onClick=${toggle}>Sound ${audio ? "on" : "off"}</button>`;
}
