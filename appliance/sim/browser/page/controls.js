// Handles the controls that a real kit does not have: the choice of patient, the room, the stick and the language.

import {request, sendFile, showProblem} from "./requests.js";

const byId = (id) => document.getElementById(id);
let shown = {};

// A control is set only when its value on the server changes, so that it does not jump back while the user moves it.
export function showControls(snapshot) {
  const hasChanged = (name) => snapshot[name] !== shown[name];
  if (hasChanged("patient")) byId("patient").value = snapshot.patient;
  if (hasChanged("noise")) byId("noise").value = snapshot.noise;
  if (hasChanged("headphones")) byId("headphones").checked = snapshot.headphones;
  if (hasChanged("language")) byId("language").value = snapshot.language;
  if (hasChanged("next_step")) byId("next-step").textContent = snapshot.next_step;
  if (hasChanged("about_patient")) byId("about-patient").textContent = snapshot.about_patient;
  byId("patient").querySelector("[value=file]").hidden = !snapshot.has_file;
  byId("reveal").hidden = !snapshot.is_secret;
  byId("stick").classList.toggle("on", snapshot.stick_is_in);
  byId("stick").disabled = byId("language").disabled = !snapshot.is_on;
  byId("open-stick").hidden = !snapshot.stick_can_be_opened;
  shown = snapshot;
}

function choose(choice) {
  showProblem("");
  request("ChoosePatient", {choice});
}

function on(id, eventName, handle) {
  byId(id).addEventListener(eventName, () => handle(byId(id)));
}

on("patient", "change", (select) => choose(select.value));
on("mystery", "click", () => choose("mystery"));
on("reveal", "click", () => {
  request("RevealMystery");
  byId("about-patient").focus();
});
on("noise", "input", (slider) => request("SetNoise", {level: slider.valueAsNumber}));
on("headphones", "change", (box) => request("PlugHeadphones", {plugged: box.checked}));
on("stick", "click", () => request("PlugStick", {plugged: !shown.stick_is_in}));
on("open-stick", "click", () => request("PlugStick", {plugged: false}));
on("language", "change", (select) => request("SetLanguage", {language: select.value}));
on("choose-file", "click", () => byId("file").click());
on("file", "change", async (input) => {
  const [file] = input.files;
  if (!file) return;
  const isTooLarge = file.size > Number(input.dataset.mostBytes);
  showProblem(isTooLarge ? byId("too-large").textContent : "");
  if (!isTooLarge) await sendFile(file);
  input.value = ""; // so that the same file can be chosen again
});
