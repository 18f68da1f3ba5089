// Shows one take at a time, keeps the choice of filter, and answers the list of patients if that is around it.
document.documentElement.classList.add("has-script");
const report = document.querySelector("#report");
const cards = [...document.querySelectorAll(".takes a")];
const takes = [...document.querySelectorAll(".take")];
const filters = JSON.parse(report.dataset.tones);
const players = new Map([...document.querySelectorAll(".player")].map((box) => [box.parentElement, player(box)]));
const tellList = (message) => parent !== window && parent.postMessage(message, "*");
let [shown, tone] = [takes[0], "recorded"];

const listenThrough = (chosen) => {
  tone = chosen;
  report.dataset.tone = tone;
  for (const button of document.querySelectorAll(".tones input")) button.checked = button.value === tone;
  players.get(shown)?.filter(filters[tone]);
};

const show = (take) => {
  shown = take;
  takes.forEach((each, index) => {
    each.hidden = each !== take;
    cards[index]?.setAttribute("aria-current", each === take);
    if (each !== take) players.get(each)?.audio.pause();
  });
  listenThrough(tone);
  players.get(take)?.follow();
  players.get(take)?.showView();
};

cards.forEach((card, index) => {
  card.addEventListener("click", (event) => {
    event.preventDefault();
    const playing = players.get(takes[index])?.audio.paused === false;
    show(takes[index]);
    if (playing) players.get(shown).audio.pause();
    else players.get(shown)?.play();
  });
  for (const name of ["play", "pause"]) {
    players.get(takes[index])?.audio.addEventListener(name, () => card.classList.toggle("playing", name === "play"));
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

const gravity = cards.map((card) => Number(card.dataset.gravity));
if (shown) show(takes[Math.max(0, gravity.indexOf(Math.max(...gravity)))]);
document.documentElement.classList.toggle("in-list", parent !== window);
tellList({ visit: report.dataset.visit });
