// What the scripts of the list of patients share.
document.documentElement.classList.add("has-script");
const one = (selector) => document.querySelector(selector);
const every = (selector, within = document) => [...within.querySelectorAll(selector)];
const filled = (element, fields) => element.dataset.text.replace(/\{(\w+)\}/g, (_, name) => fields[name]);
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const rows = every("#patients tbody tr");
const rowOf = new Map(rows.map((row) => [row.dataset.id, row]));
const nameOf = (row) => row.querySelector(".name").textContent;
const labelOf = (row) => row.querySelector("bdi")?.textContent ?? "";
const pageOf = (row) => row?.querySelector("a.name")?.getAttribute("href");
const foldersOf = (row) => every("a", row.cells[4]).map((link) => link.getAttribute("href").split("/")[0]);
