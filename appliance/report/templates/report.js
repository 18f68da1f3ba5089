// Shows one section of the report at a time, and applies the chosen listening filter to each. When the report is in
// a frame of the list of patients, it also exchanges messages with review.js there.
document.documentElement.classList.add("has-script");
const report = document.querySelector("#report");
const cards = [...document.querySelectorAll(".cards a")];
const sections = [...document.querySelectorAll(".recording")];
const filters = JSON.parse(report.dataset.tones);
const players = new Map([...document.querySelectorAll(".player")].map((box) => [box.parentElement, player(box)]));
const tellList = (message) => parent !== window && parent.postMessage(message, "*");
let [shown, tone] = [sections[0], "recorded"];

const listenThrough = (chosen) => {
  tone = chosen;
  report.dataset.tone = tone;
  for (const button of document.querySelectorAll(".tones input")) button.checked = button.value === tone;
  players.get(shown)?.filter(filters[tone]);
};

const show = (section) => {
  shown = section;
  sections.forEach((each, index) => {
    each.hidden = each !== section;
    cards[index]?.setAttribute("aria-current", each === section);
    if (each !== section) players.get(each)?.audio.pause();
  });
  listenThrough(tone);
  players.get(section)?.follow();
  players.get(section)?.showView();
};

cards.forEach((card, index) => {
  card.addEventListener("click", (event) => {
    event.preventDefault();
    const playing = players.get(sections[index])?.audio.paused === false;
    show(sections[index]);
    if (playing) players.get(shown).audio.pause();
    else players.get(shown)?.play();
  });
  for (const name of ["play", "pause"]) {
    players.get(sections[index])?.audio.addEventListener(name, () => card.classList.toggle("playing", name === "play"));
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.matches(".loop")) {
    for (const box of document.querySelectorAll(".loop")) box.checked = target.checked;
    for (const { audio } of players.values()) audio.loop = target.checked;
  } else {
    listenThrough(target.value);
    tellList({ tone });
  }
});
for (const link of document.querySelectorAll(".visits a")) {
  link.addEventListener("click", (event) => {
    if (parent === window) return;
    event.preventDefault();
    tellList({ open: link.hash.slice(1) });
  });
}
document.querySelector("#print")?.addEventListener("click", () => print());

addEventListener("message", ({ source, data }) => {
  if (source !== parent || !report.dataset.visit || data.visit !== report.dataset.visit) return;
  document.querySelector("#printed-note").textContent = data.note;
  if (data.tone && data.tone !== tone) listenThrough(data.tone);
  if (data.play) players.get(shown)?.play();
});

// Open on the section that most needs a doctor's ear.
const priority = cards.map((card) => Number(card.dataset.priority));
if (shown) show(sections[Math.max(0, priority.indexOf(Math.max(...priority)))]);
document.documentElement.classList.toggle("in-list", parent !== window);
tellList({ visit: report.dataset.visit });
