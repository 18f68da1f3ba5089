// Opens a patient's page in a frame, with Previous and Next above it and the doctor's note below it.
const form = select("#opinion");
const noteBox = select("#opinion textarea");
const resultBox = select("#opinion select");
const opinions = selectAll("button", form);
let current = null; // the row of the patient who is open
let cameFrom = null; // the row to focus on returning to the list; none after the last patient of a round
let frame = select("iframe");
let [tone, play] = ["recorded", false];

// A printout shows only the first sheet of the frame, so notes that may not fit there get a sheet of their own.
const prepareLongNote = (own) => {
  const text = [...selectAll(".answer", current).map((answer) => answer.textContent), own].join("\n").trim();
  select("#long-note").hidden = text.length < 250 && text.split("\n").length < 4;
  select("#long-note h2").textContent = frame.title;
  select("#long-note p").textContent = text;
};

const showNote = (more) => {
  const { id } = current.dataset;
  const note = notes.get(id);
  for (const button of opinions) button.setAttribute("aria-pressed", button.value === note?.opinion);
  resultBox.value = note?.result ?? "";
  if (noteBox.value !== (note?.note ?? "")) noteBox.value = note?.note ?? "";
  select("#not-kept-here").hidden = notes.areKept();
  const printed = note && !isOnStick(id, note) ? inWords(note, "\n") : "";
  prepareLongNote(printed);
  frame.contentWindow.postMessage({ visit: id, note: printed, ...more }, "*");
};

const randomId = () => `n${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;

// Stores a change to the open patient's note. Their label is left out, since other files can read the storage.
const write = (change) => {
  const { id, outcome, flags, number, kit } = current.dataset;
  const { name: kitName, code } = select(`#kit [value="${kit}"]`).dataset;
  const before = notes.get(id);
  const note = {
    ...{ opinion: "", result: "", note: "", note_id: randomId(), ...before, ...change },
    ...{ outcome, flags, patient_number: number, name: nameOf(current), folders: foldersOf(current), saved: false },
    kit: kitName,
    kit_id: code,
    noted_utc: new Date().toISOString().slice(0, 19).replace("T", " "),
  };
  // An emptied note is kept if it may already be in a saved file, so that the next file can withdraw it.
  notes.put(id, inWords(note) || note.in_file ? note : null);
  showNote();
};

// Returns the patients that Previous and Next step through: those in the list who have the same outcome as this row.
// A doctor who reviews the flagged patients therefore finishes after the last of them.
const round = (row) => {
  const listed = matching.includes(row) ? matching : rows;
  return listed.filter((each) => each.dataset.outcome === row.dataset.outcome && pageOf(each));
};

const openPatient = () => {
  const row = rowOf.get(location.hash.slice(1));
  current = pageOf(row) ? row : null;
  select("#list").hidden = Boolean(current);
  select("#review").hidden = !current;
  select("#not-opened").hidden = true;
  form.disabled = true; // until the page in the frame confirms that it is this patient's
  // Replace the frame, because changing the old frame's address would add an entry to the browser's history.
  frame.replaceWith((frame = document.createElement("iframe")));
  if (!current) {
    showNotes();
    cameFrom?.querySelector(".name").focus();
    return;
  }
  cameFrom = row;
  const [patients, title] = [round(row), `${nameOf(row)} ${labelOf(row)}`.trim()];
  const place = patients.indexOf(row) + 1;
  select("#place").dataset.outcome = row.dataset.outcome;
  select("#place b").textContent = row.querySelector(".badge").textContent;
  select("#place span").textContent = filled(select("#place"), { place, total: patients.length });
  select("#previous").disabled = place === 1;
  select("#next").textContent = select("#next").dataset[place < patients.length ? "next" : "finish"];
  noteBox.placeholder = filled(noteBox, { patient: title });
  noteBox.setAttribute("aria-label", noteBox.placeholder);
  Object.assign(frame, { title, allow: "autoplay *", src: pageOf(row) });
  const opened = frame;
  const complain = () => opened === frame && (select("#not-opened").hidden = !form.disabled);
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
  select("#not-opened").hidden = true;
  showNote({ tone, play });
  play = false;
});
select("#patients tbody").addEventListener("click", (event) => {
  const [row, link] = [event.target.closest("tr"), event.target.closest("a")];
  if (link && !link.matches(".name")) link.target = "_blank"; // leaving this page could lose notes
  else if (pageOf(row) && !event.ctrlKey && !event.metaKey && !event.shiftKey && (link || !`${getSelection()}`)) {
    event.preventDefault();
    go(row);
  }
});
for (const link of selectAll("#waiting [href]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    go(rowOf.get(link.dataset.id));
  });
}
select("#start").addEventListener("click", () => {
  const flagged = matching.filter((row) => row.dataset.outcome === "flagged" && pageOf(row));
  go(flagged.find((row) => !row.querySelector(".noted, .answer")) ?? flagged[0], { playing: true });
});
select("#back").addEventListener("click", () => go(null));
select("#previous").addEventListener("click", () => step(-1));
select("#next").addEventListener("click", () => step(1));
for (const button of opinions) {
  button.addEventListener("click", () => write({ opinion: button.matches("[aria-pressed=true]") ? "" : button.value }));
}
resultBox.addEventListener("change", () => write({ result: resultBox.value }));
noteBox.addEventListener("input", () => write({ note: noteBox.value }));
addEventListener("storage", () => (current ? showNote() : showNotes()));
addEventListener("hashchange", openPatient);
openPatient();
