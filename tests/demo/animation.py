"""`python -m tests.demo.animation` films the browser's demo for the top of the README. It takes about two minutes."""

import io
import tempfile
import time
from pathlib import Path

from PIL import Image

from tests.demo.visitor import Visitor, chromium, running_demo

OUTPUT = Path(__file__).resolve().parents[2] / "docs" / "images" / "demo.gif"
SCREEN = {"viewport": {"width": 1100, "height": 780}}
FRAME_S, COLOURS = 0.2, 64
FAST = 6  # the waiting at each site is shown at this many times its speed


class Film:
    """The frames of an animated GIF, taken as screenshots of the page."""

    def __init__(self):
        self.frames, self.lengths_ms = [], []

    def still(self, page, seconds):
        self.frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
        self.lengths_ms.append(round(1000 * seconds))

    def run(self, page, is_over, speed=1):
        while not is_over():
            next_s = time.monotonic() + FRAME_S * speed
            self.still(page, FRAME_S)
            time.sleep(max(next_s - time.monotonic(), 0))

    def run_for(self, page, seconds):
        end_s = time.monotonic() + seconds
        self.run(page, lambda: time.monotonic() > end_s)

    def save(self, path):
        """Saves the GIF with one palette for all the frames, so that only what changes between them is stored."""
        samples = self.frames[::4] + self.frames[-2:]
        width, height = samples[0].size
        strip = Image.new("RGB", (width, height * len(samples)))
        for at, sample in enumerate(samples):
            strip.paste(sample, (0, at * height))
        palette = strip.quantize(COLOURS, Image.Quantize.FASTOCTREE)
        first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in self.frames)
        first.save(path, save_all=True, append_images=rest, duration=self.lengths_ms, loop=0, optimize=True)


def film_examination(user):
    page, film = user.page, Film()

    def film_until_hint(text):
        film.run(page, lambda: text in page.inner_text("#next-step"), FAST)

    page.click("#sound")
    page.wait_for_timeout(12_000)  # for the first verdict
    film.run_for(page, 3)
    user.hold("MODE")
    film.run_for(page, 0.8)
    user.press("OK")
    film.run_for(page, 0.8)
    user.press("START")
    for site in ("pulmonary", "tricuspid", "mitral"):
        film_until_hint(site.capitalize())
        film.run_for(page, 0.5)
        user.place(site)
        film.run_for(page, 1.3)
    film_until_hint("The examination is over")
    page.wait_for_timeout(4000)  # for the outcome
    film.still(page, 2.5)
    page.click("#stick")
    user.press("COPY")
    user.wait_for_hint("The stick is ready")
    with page.context.expect_page() as opened:
        page.click("#open-stick")
    opened.value.click("#start")
    opened.value.wait_for_timeout(1500)
    film.still(opened.value, 3.5)
    return film


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as home,
        running_demo(home, "--case", "aortic-stenosis") as address,
        chromium() as browser,
    ):
        film_examination(Visitor(browser, address, SCREEN)).save(OUTPUT)
