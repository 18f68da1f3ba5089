// The doctor's notes. Only this page keeps them, since Firefox gives each file a storage of its own.
// A note is filed under an id that stands for one patient with just these recordings and this outcome.
const notes = (() => {
  const PREFIX = "stetho-note-";
  const unkept = new Map(); // what the browser refused to store; null for a note that was removed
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
  // Chromium has one storage for all files, so these may also be from other sticks.
  const all = () => {
    const keys = stored(Object.keys, []).filter((key) => key.startsWith(PREFIX));
    const ids = new Set([...keys.map((key) => key.slice(PREFIX.length)), ...unkept.keys()]);
    return [...ids].sort().map((id) => [id, get(id)]).filter(([, note]) => note);
  };

  // Where a spreadsheet would begin a formula. formats/spreadsheet.py has the same rule, and its reasons.
  const FORMULA = /^(?=[\s"]*[-=+@])|[;\r\n](?=[\s"]*(?:[=@]|[-+](?![\p{L} ])|[-+][^;\n]*(?:\w\(|\|)))/gu;
  const cell = (value) => `"${`${value}`.replace(FORMULA, "$&'").replaceAll('"', '""')}"`;
  const download = (name, rows) => {
    const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
    link.download = name;
    link.click();
  };

  stored((storage) => {
    storage.setItem(PREFIX, "");
    storage.removeItem(PREFIX);
  });
  return { get, put, all, download, areKept: () => works };
})();
