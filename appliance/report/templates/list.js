// Filters the patients and counts them. Without scripts the page lists them all.
const atOnce = Number(one("#patients").dataset.atOnce); // a phone takes seconds to lay out thousands
const controls = every("#filters > *");
let [outcome, room, matching, lifted] = ["", atOnce, rows, []];

const count = (found, kind) => (kind ? found.filter((row) => row.dataset.outcome === kind) : found).length;

// The filters go with this entry of the browser's history, so they outlast a reload even where there is no storage.
const rememberFilters = () => history.replaceState({ outcome, values: controls.map((each) => each.value) }, "");
const recallFilters = () => {
  outcome = history.state?.outcome ?? "";
  controls.forEach((control, index) => {
    control.value = history.state?.values?.[index] ?? "";
    if (control.selectedIndex < 0) control.value = ""; // a later export no longer has that choice
  });
};

// Those that were lifted for the last search go back to their places first.
const liftToTop = (exact) => {
  const body = one("#patients tbody");
  for (const row of lifted.reverse()) body.insertBefore(row, rows[rows.indexOf(row) + 1] ?? null);
  body.prepend(...exact);
  lifted = exact;
};

const filter = () => {
  const [kit, day, rank] = [one("#kit").value, one("#day").value, ranker(one("#search").value)];
  const chosen = rows.filter((row) => (!kit || row.dataset.kit === kit) && (!day || row.dataset.day === day));
  const [exact, others] = [2, 1].map((wanted) => chosen.filter((row) => rank(row) === wanted));
  const found = [...exact, ...others];
  liftToTop(exact);
  matching = found.filter((row) => !outcome || row.dataset.outcome === outcome);
  const shown = new Set(matching.slice(0, room));
  for (const row of rows) if (row.hidden === shown.has(row)) row.hidden = !row.hidden;

  for (const tile of every("#totals button")) {
    tile.firstElementChild.textContent = count(found, tile.value);
    tile.setAttribute("aria-pressed", tile.value === outcome);
  }
  one("#start").disabled = !count(matching, "flagged");
  one("#no-match").hidden = matching.length > 0;
  one("#more").hidden = matching.length <= room;
  one("#more span").textContent = filled(one("#more span"), { shown: shown.size, total: matching.length });
};

const filterAnew = () => {
  room = atOnce;
  filter();
  rememberFilters();
};
one("#filters").addEventListener("input", filterAnew);
for (const tile of every("#totals button")) {
  tile.addEventListener("click", () => {
    outcome = outcome === tile.value ? "" : tile.value;
    filterAnew();
  });
}
one("#more button").addEventListener("click", () => {
  room += 2 * atOnce;
  filter();
});
addEventListener("hashchange", rememberFilters);
addEventListener("beforeprint", () => {
  const [before, closed] = [room, every("details:not([open])")];
  room = rows.length;
  if (one("#review").hidden) filter();
  room = before;
  for (const details of closed) details.open = true;
  addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), { once: true });
});
addEventListener("afterprint", filter);
recallFilters();
filter();
