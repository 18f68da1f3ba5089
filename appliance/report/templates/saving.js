// Shows the doctor's notes in the list, and saves them as a file that the next export or summary takes in.
const COLUMNS = ["patient", "kit", "outcome", "flags", "opinion", "note", "noted_utc", "patient_number", "recordings"];
COLUMNS.push("outdated", "id", "kit_id", "result", "note_id");
const takenIn = new Set(JSON.parse(one("#saving").dataset.takenIn));
let foldersHere = null;
let downloaded = null; // the notes as they were in the last file, until the doctor says that it arrived

const choiceName = (value) => every("#opinion [value]").find((each) => value && each.value === value)?.textContent;
const verdictOf = (note) => [note.opinion, note.result].map(choiceName).filter(Boolean).join(" \u00b7 ");
const inWords = (note, between = " \u00b7 ") => [verdictOf(note), note.note].filter(Boolean).join(between);
const isOnStick = (id, note) => takenIn.has(`${id} ${note.noted_utc}`);
const isUnsaved = ([id, note]) => !note.saved && !isOnStick(id, note);

// Those of this stick: on a patient as listed, or on recordings that have since changed hands or outcome.
const notesHere = () =>
  notes.all().filter(([id, note]) => {
    if (rowOf.has(id)) return true;
    foldersHere ??= new Set(rows.flatMap(foldersOf));
    return note.folders.some((folder) => foldersHere.has(folder));
  });

const outdatedItem = ([id, note]) => {
  const [item, discard] = [document.createElement("li"), document.createElement("button")];
  const text = `${note.name} (${note.kit}) \u00b7 ${inWords(note)}`;
  discard.textContent = one("#outdated").dataset.discard;
  discard.addEventListener("click", () => {
    if (confirm(`${one("#outdated").dataset.question}\n\n${text}`)) notes.put(id, null);
    showNotes();
  });
  item.append(`${text} `, discard);
  return item;
};

const showNotes = () => {
  const here = notesHere();
  const local = here.filter(([id, note]) => inWords(note) && !isOnStick(id, note));
  for (const shown of every(".noted")) shown.remove();
  for (const [id, note] of local.filter(([id]) => rowOf.has(id))) {
    const shown = Object.assign(document.createElement("p"), { textContent: inWords(note), className: "noted" });
    rowOf.get(id).cells[5].append(shown);
  }
  const outdated = local.filter(([id]) => !rowOf.has(id));
  one("#outdated").hidden = !outdated.length;
  one("#outdated ul").replaceChildren(...outdated.map(outdatedItem));

  const unsaved = here.filter(isUnsaved).length;
  const isAsking = unsaved > 0 && downloaded === JSON.stringify(here);
  one("#saving").hidden = here.every(([id, note]) => isOnStick(id, note));
  one("#saved").hidden = unsaved > 0;
  one("#unsaved").textContent = unsaved ? filled(one("#unsaved"), { count: unsaved }) : "";
  one("#arrived").hidden = !isAsking;
  one(".save").classList.toggle("primary", unsaved > 0 && !isAsking);
  one("#not-kept").hidden = notes.areKept();
};

// A page is never told whether the browser kept a download, so only the doctor can say that the notes are saved.
const save = () => {
  for (const [id, note] of notesHere()) notes.put(id, { ...note, in_file: true });
  const here = notesHere();
  downloaded = JSON.stringify(here);
  here.sort(([, a], [, b]) => `${a.noted_utc}`.localeCompare(b.noted_utc));
  const lines = here.map(([id, note]) => {
    const patient = (rowOf.has(id) && labelOf(rowOf.get(id))) || note.patient_number;
    const fields = { ...note, id, patient, recordings: note.folders.join(" "), outdated: rowOf.has(id) ? "no" : "yes" };
    return COLUMNS.map((name) => fields[name] ?? "");
  });
  // With the time, so that a second doctor's file does not replace the first's on the stick.
  const name = `notes-${new Date().toISOString().slice(0, 19).replace("T", "-").replaceAll(":", "")}.csv`;
  notes.download(name, [COLUMNS, ...lines]);
  one("#arrived span").textContent = filled(one("#arrived span"), { name });
  showNotes();
};

one(".save").addEventListener("click", save);
one("#arrived button").addEventListener("click", () => {
  const here = notesHere();
  if (downloaded === JSON.stringify(here)) for (const [id, note] of here) notes.put(id, { ...note, saved: true });
  showNotes();
});
// A private window forgets its storage when it closes, and does not say that it is one.
addEventListener("beforeunload", (event) => {
  if (notesHere().some(isUnsaved)) event.preventDefault();
});
