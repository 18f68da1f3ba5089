// Moves the cursor with the sound, and the sound with a tap. Without scripts the page still plays and scrolls.
const asClock = (timeS) => new Date(1000 * timeS).toISOString().slice(11, 19).replace(/^0(0:0?)?/, "");

const player = (box) => {
  const [audio, strip, cursor, outline, view] = ["audio", ".strip", ".cursor", ".outline", ".window"].map((selector) =>
    box.querySelector(selector),
  );
  const [startS, endS, durationS] = [box.dataset.start, box.dataset.end, box.dataset.duration].map(Number);
  const drawing = strip.firstElementChild;
  const pixelsPerS = () => drawing.getBoundingClientRect().width / (endS - startS) || 1;
  const sources = new Map([[undefined, audio.getAttribute("src")]]); // by filter
  const [toggle, clock] = [box.querySelector(".toggle"), box.querySelector(".clock")];
  let heardThrough;

  const showView = () => {
    view.setAttribute("x", `${(100 * (startS + strip.scrollLeft / pixelsPerS())) / durationS}%`);
    view.setAttribute("width", `${Math.max(0.4, (100 * strip.clientWidth) / pixelsPerS() / durationS)}%`);
  };
  const follow = () => {
    const x = Math.min(audio.currentTime * pixelsPerS(), strip.scrollWidth - 2);
    if (clock) clock.textContent = asClock(startS + audio.currentTime);
    cursor.style.left = `${x}px`;
    // Turning a page, unlike steady scrolling, keeps the wave still enough to read.
    if (x < strip.scrollLeft || x > strip.scrollLeft + 0.95 * strip.clientWidth) {
      strip.scrollLeft = x - 0.05 * strip.clientWidth;
    }
  };
  const animate = () => {
    follow();
    if (!audio.paused) requestAnimationFrame(animate);
  };
  const seek = (timeS) => {
    audio.currentTime = Math.max(0, timeS);
    follow();
  };
  const play = () => audio.play().catch(() => {}); // where the browser will not, its own play button is there
  const filter = (tone) => {
    if (tone === heardThrough) return;
    heardThrough = tone;
    if (!sources.has(tone)) sources.set(tone, URL.createObjectURL(filteredWav(sources.get(undefined), tone)));
    const [timeS, playing] = [audio.currentTime, !audio.paused];
    audio.src = sources.get(tone);
    audio.currentTime = timeS;
    if (playing) play();
  };

  // The browser's own controls count from zero, and this sound is from the middle of a longer file.
  if (toggle) {
    audio.controls = false;
    toggle.addEventListener("click", () => (audio.paused ? play() : audio.pause()));
    for (const name of ["play", "pause"]) {
      audio.addEventListener(name, () => (toggle.textContent = toggle.dataset[audio.paused ? "play" : "pause"]));
    }
  }
  audio.loop = true;
  audio.currentTime = box.dataset.cue - startS;
  audio.addEventListener("play", animate);
  audio.addEventListener("timeupdate", follow);
  strip.addEventListener("scroll", showView);
  addEventListener("resize", showView);
  drawing.addEventListener("click", (event) => {
    seek((event.clientX - drawing.getBoundingClientRect().left) / pixelsPerS());
  });
  outline.addEventListener("click", (event) => {
    const { left, width } = outline.getBoundingClientRect();
    seek(((event.clientX - left) / width) * durationS - startS);
  });
  for (const button of box.querySelectorAll(".stretches button")) {
    button.addEventListener("click", () => {
      seek(button.value - startS);
      play();
    });
  }
  return { audio, play, filter, follow, showView };
};
