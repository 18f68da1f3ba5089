// Shows the chestpiece on the patient. A click on a ring moves it there, and it can also be dragged.

import {shortcutIn} from "./device.js";
import {request} from "./requests.js";

const bodies = document.getElementById("bodies");
const chestpiece = document.getElementById("chestpiece");
const liftButton = document.getElementById("lift");
const sites = [...document.querySelectorAll(".site")];
const DRAG_PX = 4; // a press that moves less than this is a click

let shown = null;
let grabbed = null; // the event with which a drag began

export function showChestpiece(snapshot) {
  shown = snapshot;
  const currentSite = snapshot.is_lifted ? null : sites.find((site) => site.dataset.site === snapshot.site);
  for (const site of sites) {
    site.classList.toggle("asked", site.dataset.site === snapshot.asked_site);
    site.setAttribute("aria-pressed", site === currentSite);
  }
  liftButton.classList.toggle("on", snapshot.is_lifted);
  bodies.classList.toggle("breathing-in", snapshot.is_breathing_in);
  chestpiece.classList.toggle("on", snapshot.is_on_skin);
  if (!grabbed) moveTo(currentSite);
}

// If no site is given, the chestpiece goes to the place that the style sheet sets.
function moveTo(site) {
  chestpiece.style.left = site?.style.left ?? "";
  chestpiece.style.top = site?.style.top ?? "";
}

function place(site) {
  request("PlaceChestpiece", {site});
}

function liftOrPutBack() {
  if (shown) place(shown.is_lifted ? (shown.asked_site ?? shown.site) : null);
}

function siteUnder(event) {
  const distance = (site) => {
    const box = site.getBoundingClientRect();
    return Math.hypot(box.x + box.width / 2 - event.clientX, box.y + box.height / 2 - event.clientY);
  };
  const nearest = sites.reduce((best, site) => (distance(site) < distance(best) ? site : best));
  return distance(nearest) < nearest.offsetWidth ? nearest : null;
}

for (const site of sites) site.addEventListener("click", () => place(site.dataset.site));
liftButton.addEventListener("click", liftOrPutBack);
addEventListener("keydown", (event) => {
  if (shortcutIn(event) === "L" && !event.repeat) liftOrPutBack();
});

chestpiece.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  chestpiece.setPointerCapture(event.pointerId);
  grabbed = event;
});
chestpiece.addEventListener("pointermove", (event) => {
  if (!grabbed) return;
  if (!chestpiece.classList.contains("dragged")) {
    if (Math.hypot(event.clientX - grabbed.clientX, event.clientY - grabbed.clientY) < DRAG_PX) return;
    chestpiece.classList.add("dragged");
    place(null);
  }
  const box = bodies.getBoundingClientRect();
  chestpiece.style.left = `${event.clientX - box.x}px`;
  chestpiece.style.top = `${event.clientY - box.y}px`;
});
for (const name of ["pointerup", "pointercancel"]) {
  chestpiece.addEventListener(name, (event) => {
    const site = name === "pointerup" && chestpiece.classList.contains("dragged") && siteUnder(event);
    grabbed = null;
    chestpiece.classList.remove("dragged");
    if (site) place(site.dataset.site);
  });
}
