// Filters and counts the patients in the list. Without scripts, the page lists them all.
const atOnce = Number(select("#patients").dataset.atOnce); // a phone needs seconds for thousands of rows
const controls = selectAll("#filters > *");
let outcome = ""; // the outcome that the list is filtered by, if any
let room = atOnce; // how many rows are shown
let matching = rows; // the rows that pass all the filters
let lifted = []; // the exact matches that were moved to the top

const count = (found, kind) => (kind ? found.filter((row) => row.dataset.outcome === kind) : found).length;

// The filters are kept in the browser's history entry, so they survive a reload even without local storage.
const rememberFilters = () => history.replaceState({ outcome, values: controls.map((each) => each.value) }, "");
const recallFilters = () => {
  outcome = history.state?.outcome ?? "";
  controls.forEach((control, index) => {
    control.value = history.state?.values?.[index] ?? "";
    if (control.selectedIndex < 0) control.value = ""; // a later export no longer has that choice
  });
};

// Moves the exact matches to the top of the list, after putting those of the last search back in their places.
const liftToTop = (exact) => {
  const body = select("#patients tbody");
  for (const row of lifted.reverse()) body.insertBefore(row, rows[rows.indexOf(row) + 1] ?? null);
  body.prepend(...exact);
  lifted = exact;
};

const filter = () => {
  const kit = select("#kit").value;
  const day = select("#day").value;
  const rank = ranker(select("#search").value);
  const chosen = rows.filter((row) => (!kit || row.dataset.kit === kit) && (!day || row.dataset.day === day));
  const [exact, others] = [RANK.exact, RANK.match].map((wanted) => chosen.filter((row) => rank(row) === wanted));
  const found = [...exact, ...others];
  liftToTop(exact);
  matching = found.filter((row) => !outcome || row.dataset.outcome === outcome);
  const shown = new Set(matching.slice(0, room));
  for (const row of rows) if (row.hidden === shown.has(row)) row.hidden = !row.hidden;

  for (const tile of selectAll("#totals button")) {
    tile.firstElementChild.textContent = count(found, tile.value);
    tile.setAttribute("aria-pressed", tile.value === outcome);
  }
  select("#start").disabled = !count(matching, "flagged");
  select("#no-match").hidden = matching.length > 0;
  select("#more").hidden = matching.length <= room;
  select("#more span").textContent = filled(select("#more span"), { shown: shown.size, total: matching.length });
};

const onFilterChange = () => {
  room = atOnce;
  filter();
  rememberFilters();
};
select("#filters").addEventListener("input", onFilterChange);
for (const tile of selectAll("#totals button")) {
  tile.addEventListener("click", () => {
    outcome = outcome === tile.value ? "" : tile.value;
    onFilterChange();
  });
}
select("#more button").addEventListener("click", () => {
  room += 2 * atOnce;
  filter();
});
addEventListener("hashchange", rememberFilters);
// A printout has all the matching rows, and every folded section open.
addEventListener("beforeprint", () => {
  const [before, closed] = [room, selectAll("details:not([open])")];
  room = rows.length;
  if (select("#review").hidden) filter();
  room = before;
  for (const details of closed) details.open = true;
  addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), { once: true });
});
addEventListener("afterprint", filter);
recallFilters();
filter();
