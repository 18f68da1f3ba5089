// Shows one question at a time, and then the score. Without scripts, the page lists them all with folded answers.
const main = document.querySelector("main");
const score = document.querySelector("#score");
const questions = [...document.querySelectorAll(".question")];
let missed = [];

const show = (shown) => {
  for (const section of [...questions, score]) section.hidden = section !== shown;
  for (const audio of document.querySelectorAll("audio")) audio.pause();
  scrollTo(0, 0);
  shown.querySelector("h2").focus({ preventScroll: true });
};

// Shows the answer and returns whether the chosen button is right. With null, it hides the answer again.
const reveal = (question, chosen) => {
  const right = chosen?.value === question.dataset.case;
  for (const button of question.querySelectorAll(".choices button")) {
    button.disabled = Boolean(chosen);
    button.classList.toggle("right", Boolean(chosen) && button.value === question.dataset.case);
    button.classList.toggle("wrong", button === chosen && !right);
  }
  question.querySelector(".verdict .right").hidden = !right;
  question.querySelector(".verdict .wrong").hidden = right;
  question.querySelector("details").open = Boolean(chosen);
  return right;
};

const ask = (index, { play }) => {
  const question = questions[index];
  const audio = question.querySelector("audio");
  question.querySelector(".label").textContent = main.dataset.question.replace("#", index + 1);
  reveal(question, null);
  show(question);
  audio.currentTime = 0;
  if (play) audio.play().catch(() => {}); // if autoplay is blocked, the user presses play
};

const finish = () => {
  score.querySelector("h2").textContent = main.dataset.score.replace("#", questions.length - missed.length);
  score.querySelector("#perfect").hidden = missed.length > 0;
  score.querySelector("#missed").hidden = missed.length === 0;
  const review = missed.flatMap((question) => {
    const name = document.createElement("h3");
    name.textContent = question.querySelector(".verdict b").textContent;
    return [name, ...[".verdict + p", "audio"].map((part) => question.querySelector(part).cloneNode(true))];
  });
  score.querySelector("#review").replaceChildren(...review);
  show(score);
};

for (const question of questions) {
  const next = question.querySelector(".next");
  next.hidden = false;
  next.addEventListener("click", () => {
    const index = questions.indexOf(question) + 1;
    if (index < questions.length) ask(index, { play: true });
    else finish();
  });
  for (const button of question.querySelectorAll(".choices button")) {
    button.addEventListener("click", () => {
      if (!reveal(question, button)) missed.push(question);
      question.querySelector(".verdict").focus({ preventScroll: true });
      next.scrollIntoView({ block: "nearest" });
    });
  }
}

score.querySelector(".next").addEventListener("click", () => {
  missed = [];
  // Shuffle the questions, so that the answers cannot be learnt by their order.
  for (let last = questions.length - 1; last > 0; last--) {
    const other = Math.floor(Math.random() * (last + 1));
    [questions[last], questions[other]] = [questions[other], questions[last]];
  }
  ask(0, { play: true });
});
document.addEventListener("play", ({ target }) => {
  for (const audio of document.querySelectorAll("audio")) if (audio !== target) audio.pause();
}, true);
main.classList.add("scripted");
ask(0, { play: false });
