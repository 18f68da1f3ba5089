// Shows the doctor's notes in the list, and saves them as a CSV file that the next export or summary reads.
const COLUMNS = [
  "patient", "kit", "outcome", "flags", "opinion", "note", "noted_utc", "patient_number", "recordings", "outdated",
  "id", "kit_id", "result", "note_id",
];
const takenIn = new Set(JSON.parse(select("#saving").dataset.takenIn)); // the notes that an export has read
let foldersHere = null;
let downloaded = null; // the notes as they were when the last file was downloaded

const choiceName = (value) => selectAll("#opinion [value]").find((each) => value && each.value === value)?.textContent;
const verdictOf = (note) => [note.opinion, note.result].map(choiceName).filter(Boolean).join(" \u00b7 ");
const inWords = (note, between = " \u00b7 ") => [verdictOf(note), note.note].filter(Boolean).join(between);
const isOnStick = (id, note) => takenIn.has(`${id} ${note.noted_utc}`);
const isUnsaved = ([id, note]) => !note.saved && !isOnStick(id, note);

// Returns the notes that belong to this stick. They include outdated notes, whose recordings are still here but now
// belong to another patient or have another outcome.
const notesHere = () =>
  notes.all().filter(([id, note]) => {
    if (rowOf.has(id)) return true;
    foldersHere ??= new Set(rows.flatMap(foldersOf));
    return note.folders.some((folder) => foldersHere.has(folder));
  });

const outdatedItem = ([id, note]) => {
  const [item, discard] = [document.createElement("li"), document.createElement("button")];
  const text = `${note.name} (${note.kit}) \u00b7 ${inWords(note)}`;
  discard.textContent = select("#outdated").dataset.discard;
  discard.addEventListener("click", () => {
    if (confirm(`${select("#outdated").dataset.question}\n\n${text}`)) notes.put(id, null);
    showNotes();
  });
  item.append(`${text} `, discard);
  return item;
};

const showNotes = () => {
  const here = notesHere();
  const local = here.filter(([id, note]) => inWords(note) && !isOnStick(id, note));
  for (const shown of selectAll(".noted")) shown.remove();
  for (const [id, note] of local.filter(([id]) => rowOf.has(id))) {
    const shown = Object.assign(document.createElement("p"), { textContent: inWords(note), className: "noted" });
    rowOf.get(id).cells[CELL.doctor].append(shown);
  }
  const outdated = local.filter(([id]) => !rowOf.has(id));
  select("#outdated").hidden = !outdated.length;
  select("#outdated ul").replaceChildren(...outdated.map(outdatedItem));

  const unsaved = here.filter(isUnsaved).length;
  const isAsking = unsaved > 0 && downloaded === JSON.stringify(here);
  select("#saving").hidden = here.every(([id, note]) => isOnStick(id, note));
  select("#saved").hidden = unsaved > 0;
  select("#unsaved").textContent = unsaved ? filled(select("#unsaved"), { count: unsaved }) : "";
  select("#arrived").hidden = !isAsking;
  select(".save").classList.toggle("primary", unsaved > 0 && !isAsking);
  select("#not-kept").hidden = notes.areKept();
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
  // The name includes the time, so that a second doctor's file does not replace the first doctor's on the stick.
  const name = `notes-${new Date().toISOString().slice(0, 19).replace("T", "-").replaceAll(":", "")}.csv`;
  notes.download(name, [COLUMNS, ...lines]);
  select("#arrived span").textContent = filled(select("#arrived span"), { name });
  showNotes();
};

select(".save").addEventListener("click", save);
select("#arrived button").addEventListener("click", () => {
  const here = notesHere();
  if (downloaded === JSON.stringify(here)) for (const [id, note] of here) notes.put(id, { ...note, saved: true });
  showNotes();
});
// Warn before leaving with unsaved notes. A private window loses its storage on closing, and cannot be detected.
addEventListener("beforeunload", (event) => {
  if (notesHere().some(isUnsaved)) event.preventDefault();
});
