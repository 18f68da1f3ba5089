// Opens a patient's page in a frame, with the way to the next one above it and the doctor's note below.
const [form, noteBox] = [one("#opinion"), one("#opinion textarea")];
const opinions = every("button", form);
const COLUMNS = ["patient", "kit", "outcome", "flags", "opinion", "note", "noted_utc", "patient_number", "recordings"];
const foldersOf = (row) => every("a", row.cells[4]).map((link) => link.getAttribute("href").split("/")[0]);
const pageOf = (row) => row?.querySelector("a.name")?.getAttribute("href");
const opinionName = (note) => opinions.find((button) => button.value === note.opinion)?.textContent;
const inWords = (note) => (note ? [opinionName(note), note.note].filter(Boolean).join(" \u00b7 ") : "");
let current = null; // the row of the patient who is open
let cameFrom = null; // where to stand in the list on returning; at its top, once a round is finished
let frame = one("iframe");
let foldersHere = null;
let [tone, play, hasWritten] = ["recorded", false, false];

// Those of this stick: on a patient as listed, or on recordings that have since changed hands or outcome.
const notesHere = () =>
  notes.all().filter(([id, note]) => {
    if (rowOf.has(id)) return true;
    foldersHere ??= new Set(rows.flatMap(foldersOf));
    return note.folders.some((folder) => foldersHere.has(folder));
  });

const outdatedItem = ([id, note]) => {
  const [item, discard] = [document.createElement("li"), document.createElement("button")];
  discard.textContent = one("#outdated").dataset.discard;
  discard.addEventListener("click", () => {
    notes.put(id, null);
    showNotes();
  });
  item.append(`${note.name} (${note.kit}) \u00b7 ${inWords(note)} `, discard);
  return item;
};

const showNotes = () => {
  const here = notesHere();
  for (const cell of every(".noted")) {
    cell.textContent = "";
    cell.className = "";
  }
  for (const [id, note] of here.filter(([id]) => rowOf.has(id))) {
    const textContent = inWords(note).replace(/^(.{120}).+/su, "$1\u2026");
    Object.assign(rowOf.get(id).cells[5], { textContent, className: "noted" });
  }
  const outdated = here.filter(([id]) => !rowOf.has(id));
  one("#outdated").hidden = !outdated.length;
  one("#outdated ul").replaceChildren(...outdated.map(outdatedItem));
  const unsaved = here.filter(([, note]) => !note.saved).length;
  one("#saving").hidden = !here.length;
  one("#saved").hidden = unsaved > 0;
  one("#unsaved").textContent = unsaved ? filled(one("#unsaved"), { count: unsaved }) : "";
  one(".save").classList.toggle("primary", unsaved > 0);
  one("#not-kept").hidden = notes.areKept();
};

const showNote = (more) => {
  const note = notes.get(current.dataset.id);
  for (const button of opinions) button.setAttribute("aria-pressed", button.value === note?.opinion);
  if (noteBox.value !== (note?.note ?? "")) noteBox.value = note?.note ?? "";
  one("#not-kept-here").hidden = notes.areKept();
  frame.contentWindow.postMessage({ visit: current.dataset.id, note: inWords(note), ...more }, "*");
};

// The label is left out, since other files that this browser opens can read its storage.
const write = (change) => {
  const { id, outcome, flags, number, kit } = current.dataset;
  const { name: kitName, code } = one(`#kit [value="${kit}"]`).dataset;
  const note = {
    ...{ opinion: "", note: "", ...notes.get(id), ...change },
    ...{ outcome, flags, patient_number: number, name: nameOf(current), folders: foldersOf(current), saved: false },
    kit: kitName,
    kit_id: code,
    noted_utc: new Date().toISOString().slice(0, 19).replace("T", " "),
  };
  notes.put(id, note.opinion || note.note ? note : null);
  hasWritten = true;
  showNote();
};

const save = () => {
  const here = notesHere().sort(([, a], [, b]) => `${a.noted_utc}`.localeCompare(b.noted_utc));
  const lines = here.map(([id, note]) => {
    const patient = (rowOf.has(id) && labelOf(rowOf.get(id))) || note.patient_number;
    const fields = { ...note, patient, recordings: note.folders.join(" ") };
    return [...COLUMNS.map((name) => fields[name] ?? ""), rowOf.has(id) ? "no" : "yes", id, note.kit_id ?? ""];
  });
  const headings = [...COLUMNS, "outdated", "id", "kit_id"];
  notes.download(`notes-${new Date().toISOString().slice(0, 10)}.csv`, [headings, ...lines]);
  for (const [id, note] of here) notes.put(id, { ...note, saved: true });
  showNotes();
};

// Those that the list shows with the same outcome, so that the last flagged patient ends the round.
const round = (row) => {
  const listed = matching.includes(row) ? matching : rows;
  return listed.filter((each) => each.dataset.outcome === row.dataset.outcome && pageOf(each));
};

const openPatient = () => {
  const row = rowOf.get(location.hash.slice(1));
  current = pageOf(row) ? row : null;
  one("#list").hidden = Boolean(current);
  one("#review").hidden = !current;
  one("#not-opened").hidden = true;
  form.disabled = true; // until the page has said that it is this patient's
  // A new frame, since a new address in the old one would add to the browser's history.
  frame.replaceWith((frame = document.createElement("iframe")));
  if (!current) {
    showNotes();
    cameFrom?.querySelector(".name").focus();
    return;
  }
  cameFrom = row;
  const [patients, title] = [round(row), `${nameOf(row)} ${labelOf(row)}`.trim()];
  const place = patients.indexOf(row) + 1;
  one("#place").dataset.outcome = row.dataset.outcome;
  one("#place b").textContent = row.querySelector(".badge").textContent;
  one("#place span").textContent = filled(one("#place"), { place, total: patients.length });
  one("#previous").disabled = place === 1;
  one("#next").textContent = one("#next").dataset[place < patients.length ? "next" : "finish"];
  noteBox.placeholder = filled(noteBox, { patient: title });
  noteBox.setAttribute("aria-label", noteBox.placeholder);
  Object.assign(frame, { title, allow: "autoplay *", src: pageOf(row) });
  const opened = frame;
  const complain = () => opened === frame && (one("#not-opened").hidden = !form.disabled);
  frame.addEventListener("load", () => setTimeout(complain, 1500));
  showNote();
};

const go = (row, { playing = false, replacing = false } = {}) => {
  play = playing;
  if (replacing) location.replace(`#${row?.dataset.id ?? ""}`);
  else location.hash = row?.dataset.id ?? "";
};

const step = (by) => {
  const patients = round(current);
  const row = patients[patients.indexOf(current) + by];
  cameFrom = row;
  go(row, { playing: true, replacing: true });
};

addEventListener("message", ({ source, data }) => {
  if (!current || source !== frame.contentWindow) return;
  if (data.tone) tone = data.tone;
  if (data.visit !== current.dataset.id) return;
  form.disabled = false;
  one("#not-opened").hidden = true;
  showNote({ tone, play });
  play = false;
});
one("#patients tbody").addEventListener("click", (event) => {
  const [row, link] = [event.target.closest("tr"), event.target.closest("a")];
  if (link && !link.matches(".name")) link.target = "_blank"; // leaving this page could cost notes
  else if (pageOf(row) && !event.ctrlKey && !event.metaKey && !event.shiftKey && (link || !`${getSelection()}`)) {
    event.preventDefault();
    go(row);
  }
});
one("#start").addEventListener("click", () => {
  const flagged = matching.filter((row) => row.dataset.outcome === "flagged" && pageOf(row));
  go(flagged.find((row) => !notes.get(row.dataset.id)) ?? flagged[0], { playing: true });
});
one("#back").addEventListener("click", () => go(null));
one("#previous").addEventListener("click", () => step(-1));
one("#next").addEventListener("click", () => step(1));
for (const button of opinions) {
  button.addEventListener("click", () => write({ opinion: button.matches("[aria-pressed=true]") ? "" : button.value }));
}
noteBox.addEventListener("input", () => write({ note: noteBox.value }));
one(".save").addEventListener("click", save);
addEventListener("storage", () => (current ? showNote() : showNotes()));
// A private window forgets its storage when it closes, and does not say that it is one.
addEventListener("beforeunload", (event) => {
  if (hasWritten && notesHere().some(([, note]) => !note.saved)) event.preventDefault();
});
addEventListener("hashchange", openPatient);
openPatient();
