// Plays the simulated sound card's output, and says when each piece of it will be heard.

const button = document.getElementById("sound");
const rateHz = Number(button.dataset.rateHz);
const SPARE_S = 0.08; // how late a piece may arrive without a break in the sound
const MOST_AHEAD_S = 0.3; // after a stall, the backlog beyond this is dropped

let context = null; // a browser allows sound only after a click or a key
let nextFrame = 0; // where the next piece begins, in frames on the context's clock
let isWanted = true;

// This page is silent while it is hidden, so that the sound on the doctor's page can be heard.
function startOrStop() {
  if (isWanted && !document.hidden) {
    context ??= new AudioContext({sampleRate: rateHz});
    context.onstatechange = () => button.classList.toggle("on", context.state === "running");
    context.onstatechange();
    context.resume();
  } else {
    context?.suspend();
  }
}

button.addEventListener("click", () => {
  isWanted = !button.classList.contains("on");
  startOrStop();
});
for (const name of ["pointerup", "keydown"]) {
  addEventListener(name, (event) => button.contains(event.target) || startOrStop());
}
document.addEventListener("visibilitychange", () => context && startOrStop());

// Queues 16-bit frames. Returns the seconds until the last of them is heard, or 0 while the sound is off.
export function play(bytes) {
  if (context?.state !== "running") return 0;
  const frames = new Int16Array(bytes.buffer);
  const aheadS = nextFrame / rateHz - context.currentTime;
  if (frames.length && aheadS < MOST_AHEAD_S) {
    if (aheadS < 0) nextFrame = Math.round((context.currentTime + SPARE_S) * rateHz);
    const buffer = new AudioBuffer({length: frames.length, sampleRate: rateHz});
    buffer.copyToChannel(Float32Array.from(frames, (value) => value / 32768), 0);
    const source = new AudioBufferSourceNode(context, {buffer});
    source.connect(context.destination);
    source.start(nextFrame / rateHz);
    nextFrame += frames.length;
  }
  return Math.max(nextFrame / rateHz - context.currentTime, 0) + (context.outputLatency ?? 0);
}
