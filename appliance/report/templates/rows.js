// Helpers for all the scripts of the list of patients. index.html joins those scripts into one, so they share a scope.
document.documentElement.classList.add("has-script");
const select = (selector) => document.querySelector(selector);
const selectAll = (selector, within = document) => [...within.querySelectorAll(selector)];
// Fills in the {fields} of the translated phrase in an element's data-text.
const filled = (element, fields) => element.dataset.text.replace(/\{(\w+)\}/g, (_, name) => fields[name]);
// Removes accents and capitals, for searching.
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const CELL = { patient: 0, outcome: 1, rates: 2, date: 3, recordings: 4, doctor: 5 }; // a row's columns
const rows = selectAll("#patients tbody tr");
const rowOf = new Map(rows.map((row) => [row.dataset.id, row]));
const nameOf = (row) => row.querySelector(".name").textContent;
const labelOf = (row) => row.querySelector("bdi")?.textContent ?? "";
const pageOf = (row) => row?.querySelector("a.name")?.getAttribute("href");
const foldersOf = (row) =>
  selectAll("a", row.cells[CELL.recordings]).map((link) => link.getAttribute("href").split("/")[0]);
