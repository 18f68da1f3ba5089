// Keeps the doctor's notes in the browser's local storage. Only the list's page does so, and not the patients' pages,
// because Firefox gives each file its own storage.
// A note's key is the visit's id, which changes whenever the patient's recordings or outcome change.
const notes = (() => {
  const PREFIX = "stetho-note-";
  const unkept = new Map(); // notes that the browser refused to store; null for a note that was removed
  let works = true;

  const parsed = (text) => {
    try {
      const note = JSON.parse(text);
      return typeof note.note === "string" && Array.isArray(note.folders) ? note : null;
    } catch {
      return null;
    }
  };
  const stored = (action, otherwise) => {
    try {
      return action(localStorage);
    } catch {
      works = false;
      return otherwise;
    }
  };
  const get = (id) => (unkept.has(id) ? unkept.get(id) : parsed(stored((storage) => storage.getItem(PREFIX + id))));
  const put = (id, note) => {
    unkept.set(id, note);
    stored((storage) => {
      if (note) storage.setItem(PREFIX + id, JSON.stringify(note));
      else storage.removeItem(PREFIX + id);
      unkept.delete(id);
    });
  };
  // Returns every [id, note]. Chromium shares one storage among all files, so some may be from other sticks.
  const all = () => {
    const keys = stored(Object.keys, []).filter((key) => key.startsWith(PREFIX));
    const ids = new Set([...keys.map((key) => key.slice(PREFIX.length)), ...unkept.keys()]);
    return [...ids].sort().map((id) => [id, get(id)]).filter(([, note]) => note);
  };

  // Matches each place where a spreadsheet would begin a formula. formats/spreadsheet.py explains the same rule.
  const FORMULA = /^(?=[\s"]*[-=+@])|[;\r\n](?=[\s"]*(?:[=@]|[-+](?![\p{L} ])|[-+][^;\n]*(?:\w\(|\|)))/gu;
  const cell = (value) => `"${`${value}`.replace(FORMULA, "$&'").replaceAll('"', '""')}"`;
  const download = (name, rows) => {
    const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
    link.download = name;
    link.click();
  };

  // Find out at once whether the storage works.
  stored((storage) => {
    storage.setItem(PREFIX, "");
    storage.removeItem(PREFIX);
  });
  return { get, put, all, download, areKept: () => works };
})();
