// Draws the kit's LCD and lights, and sends presses of its buttons to the server.

import {request} from "./requests.js";

const lcd = document.getElementById("lcd");
const panel = document.getElementById("panel");
const keys = [...document.querySelectorAll(".key")];
const INK = [16, 28, 40, 255];
const BEZEL_PX = 20; // both sides together

export function showDevice(snapshot, pixels) {
  const picture = new ImageData(lcd.width, lcd.height);
  for (let at = 0; at < lcd.width * lcd.height; at++) {
    const isInk = pixels[at >> 3] & (0x80 >> (at & 7));
    if (isInk) picture.data.set(INK, 4 * at);
  }
  lcd.getContext("2d").putImageData(picture, 0, 0);
  document.getElementById("glass").classList.toggle("on", snapshot.backlight > 0.5);
  document.getElementById("beat-light").classList.toggle("on", snapshot.beat_light);
  document.getElementById("status-light").classList.toggle("on", snapshot.status_light);
  document.querySelectorAll(".key .label").forEach((label, at) => {
    label.textContent = snapshot.key_labels[at] ?? "";
  });
}

// Scale the LCD so that each of its pixels covers a whole number of the display's pixels.
new ResizeObserver(() => {
  const scale = Math.max(Math.floor(((panel.clientWidth - BEZEL_PX) * devicePixelRatio) / lcd.width), 1);
  requestAnimationFrame(() => panel.style.setProperty("--lcd-width", `${(scale * lcd.width) / devicePixelRatio}px`));
}).observe(panel);

function setDown(key, down) {
  if (key.classList.contains("on") === down) return;
  key.classList.toggle("on", down);
  request("PressButton", {button: key.dataset.button, down});
}

for (const key of keys) {
  key.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    key.setPointerCapture(event.pointerId);
    setDown(key, true);
  });
  for (const name of ["pointerup", "pointercancel"]) key.addEventListener(name, () => setDown(key, false));
  key.addEventListener("contextmenu", (event) => event.preventDefault()); // a long touch would open the menu
  key.addEventListener("click", (event) => {
    const isFromScreenReader = event.detail === 0;
    if (isFromScreenReader) for (const down of [true, false]) setDown(key, down);
  });
}

// Returns the shortcut that a keyboard event stands for, or null. A digit is recognised by the key's position, because
// a French keyboard types "&" on the 1 key. Letters are ignored in a drop-down list, where they pick an entry.
export function shortcutIn(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return null;
  const digit = event.code.match(/^(?:Digit|Numpad)(\d)$/)?.[1];
  return digit ?? (event.target instanceof HTMLSelectElement ? null : event.key.toUpperCase());
}

const heldByCode = new Map(); // remembered because the focus may move before the keyboard's key is released

addEventListener("keydown", (event) => {
  const pressesFocused = [" ", "Enter"].includes(event.key);
  const key = keys.find((key) => (pressesFocused ? key === event.target : key.dataset.key === shortcutIn(event)));
  if (!key) return;
  event.preventDefault();
  if (event.repeat) return;
  heldByCode.set(event.code, key);
  setDown(key, true);
});
addEventListener("keyup", (event) => {
  const key = heldByCode.get(event.code);
  if (!key) return;
  event.preventDefault();
  heldByCode.delete(event.code);
  setDown(key, false);
});
addEventListener("blur", () => keys.forEach((key) => setDown(key, false)));
