// The player: moves the cursor as the sound plays, and seeks on a tap. Without scripts, the sound still plays.
const asClock = (timeS) => new Date(1000 * timeS).toISOString().slice(11, 19).replace(/^0(0:0?)?/, "");

const player = (box) => {
  const [audio, strip, cursor, outline, view] = ["audio", ".strip", ".cursor", ".outline", ".window"].map((selector) =>
    box.querySelector(selector),
  );
  const [startS, endS, durationS] = [box.dataset.start, box.dataset.end, box.dataset.duration].map(Number);
  const drawing = strip.firstElementChild;
  const pixelsPerS = () => drawing.getBoundingClientRect().width / (endS - startS) || 1;
  const sources = new Map([[undefined, audio.getAttribute("src")]]); // by filter; undefined is no filter
  const [toggle, clock] = [box.querySelector(".toggle"), box.querySelector(".clock")];
  let heardThrough;

  // Shades the part of the outline that the lanes show.
  const showView = () => {
    view.setAttribute("x", `${(100 * (startS + strip.scrollLeft / pixelsPerS())) / durationS}%`);
    view.setAttribute("width", `${Math.max(0.4, (100 * strip.clientWidth) / pixelsPerS() / durationS)}%`);
  };
  const follow = () => {
    const x = Math.min(audio.currentTime * pixelsPerS(), strip.scrollWidth - 2);
    if (clock) clock.textContent = asClock(startS + audio.currentTime);
    cursor.style.left = `${x}px`;
    // The lanes jump by a whole width at a time, since a wave that scrolls steadily is hard to read.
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
  const play = () => audio.play().catch(() => {}); // if autoplay is blocked, the user presses play
  const filter = (tone) => {
    if (tone === heardThrough) return;
    heardThrough = tone;
    if (!sources.has(tone)) sources.set(tone, URL.createObjectURL(filteredWav(sources.get(undefined), tone)));
    const [timeS, playing] = [audio.currentTime, !audio.paused];
    audio.src = sources.get(tone);
    audio.currentTime = timeS;
    if (playing) play();
  };

  // An excerpt from the middle of a recording gets its own controls, because the browser's would count from zero.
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
