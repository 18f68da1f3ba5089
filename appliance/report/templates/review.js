// Opens a patient's page in a frame, with the way to the next one above it and the doctor's note below.
const [form, noteBox, resultBox] = [one("#opinion"), one("#opinion textarea"), one("#opinion select")];
const opinions = every("button", form);
let current = null; // the row of the patient who is open
let cameFrom = null; // where to stand in the list on returning; at its top, once a round is finished
let frame = one("iframe");
let [tone, play] = ["recorded", false];

// Printing this page shows only the first sheet of the frame, so notes that may not fit on it follow in full.
const prepareLongNote = (own) => {
  const text = [...every(".answer", current).map((answer) => answer.textContent), own].join("\n").trim();
  one("#long-note").hidden = text.length < 250 && text.split("\n").length < 4;
  one("#long-note h2").textContent = frame.title;
  one("#long-note p").textContent = text;
};

const showNote = (more) => {
  const { id } = current.dataset;
  const note = notes.get(id);
  for (const button of opinions) button.setAttribute("aria-pressed", button.value === note?.opinion);
  resultBox.value = note?.result ?? "";
  if (noteBox.value !== (note?.note ?? "")) noteBox.value = note?.note ?? "";
  one("#not-kept-here").hidden = notes.areKept();
  const printed = note && !isOnStick(id, note) ? inWords(note, "\n") : "";
  prepareLongNote(printed);
  frame.contentWindow.postMessage({ visit: id, note: printed, ...more }, "*");
};

const randomId = () => `n${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;

// The label is left out, since other files that this browser opens can read its storage.
const write = (change) => {
  const { id, outcome, flags, number, kit } = current.dataset;
  const { name: kitName, code } = one(`#kit [value="${kit}"]`).dataset;
  const before = notes.get(id);
  const note = {
    ...{ opinion: "", result: "", note: "", note_id: randomId(), ...before, ...change },
    ...{ outcome, flags, patient_number: number, name: nameOf(current), folders: foldersOf(current), saved: false },
    kit: kitName,
    kit_id: code,
    noted_utc: new Date().toISOString().slice(0, 19).replace("T", " "),
  };
  // One that may be in a file already is kept even when it is emptied, so that the next file takes it back.
  notes.put(id, inWords(note) || note.in_file ? note : null);
  showNote();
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
  if (rowOf.has(data.open)) go(rowOf.get(data.open));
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
for (const link of every("#waiting [href]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    go(rowOf.get(link.dataset.id));
  });
}
one("#start").addEventListener("click", () => {
  const flagged = matching.filter((row) => row.dataset.outcome === "flagged" && pageOf(row));
  go(flagged.find((row) => !row.querySelector(".noted, .answer")) ?? flagged[0], { playing: true });
});
one("#back").addEventListener("click", () => go(null));
one("#previous").addEventListener("click", () => step(-1));
one("#next").addEventListener("click", () => step(1));
for (const button of opinions) {
  button.addEventListener("click", () => write({ opinion: button.matches("[aria-pressed=true]") ? "" : button.value }));
}
resultBox.addEventListener("change", () => write({ result: resultBox.value }));
noteBox.addEventListener("input", () => write({ note: noteBox.value }));
addEventListener("storage", () => (current ? showNote() : showNotes()));
addEventListener("hashchange", openPatient);
openPatient();
