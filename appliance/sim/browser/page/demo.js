// The page's entry point. It receives the server's events, plays their sound, and shows each snapshot at the moment
// when its sound is heard.

import {showChestpiece} from "./chestpiece.js";
import {showControls} from "./controls.js";
import {showDevice} from "./device.js";
import {play} from "./sound.js";

const decoded = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
let latestDueMs = 0;

function show(snapshot) {
  showDevice(snapshot, decoded(snapshot.lcd));
  showChestpiece(snapshot);
  showControls(snapshot);
  if (snapshot.language !== document.documentElement.lang) translate(snapshot.language);
}

// The text is replaced in place, because reloading the page would release the buttons and stop the sound.
async function translate(language) {
  document.documentElement.lang = language;
  const page = new DOMParser().parseFromString(await (await fetch("/")).text(), "text/html");
  const translated = page.querySelectorAll(".translated");
  document.querySelectorAll(".translated").forEach((element, at) => {
    const property = element instanceof HTMLOptGroupElement ? "label" : "textContent";
    element[property] = translated[at][property];
  });
}

const events = new EventSource("/events");
events.onopen = events.onerror = ({type}) => {
  document.getElementById("ended").hidden = type === "open";
};
events.onmessage = ({data}) => {
  const {sound, snapshot} = JSON.parse(data);
  const heardInMs = 1000 * play(decoded(sound));
  if (!snapshot) return;
  latestDueMs = Math.max(performance.now() + heardInMs, latestDueMs + 2); // keeps snapshots in order
  setTimeout(show, latestDueMs - performance.now(), snapshot);
};
