"""Drives a stick's pages in a real browser, as a doctor would."""

import csv
import io
import json
import re
from urllib.parse import unquote

from tests.report.browser import first_message

# Each time a page loads, this script runs the next of `steps`. A step can press only elements that are visible.
_DOCTOR = """<script>(async () => {
  const seen = JSON.parse(window.name || '{"step": 0}');
  const inSight = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const texts = (selector) => inSight(selector).map((each) => each.innerText.trim());
  const pause = (ms) => new Promise((done) => setTimeout(done, ms));
  const until = async (happened) => { while (!happened()) await pause(20); };
  const press = (selector, detail = 1) =>
    inSight(selector)[0].dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true, detail}));
  const pressAgain = (selector) => press(selector, 2);  // the second half of a double click
  const settled = () => until(() => inSight("#list, #opinion:enabled, #not-opened").length);
  const go = async (selector) => {
    const moved = new Promise((done) => addEventListener("hashchange", done, {once: true}));
    press(selector);
    await moved;
    await settled();
  };
  const enter = (selector, value) => {
    const control = Object.assign(inSight(selector)[0], {value});
    for (const name of ["input", "change"]) control.dispatchEvent(new Event(name, {bubbles: true}));
  };
  const downloaded = () => new Promise((done) => {
    URL.createObjectURL = (blob) => { done(blob.text()); return "#"; };
    HTMLAnchorElement.prototype.click = () => {};
    press(".save");
  });
  const saved = () => downloaded().finally(() => inSight("#arrived button")[0]?.click());
  const asksBeforeClosing = () => !dispatchEvent(new Event("beforeunload", {cancelable: true}));
  const offScreen = () => inSight("button, select, textarea, input, a, .tones span")
    .filter((each) => each.getBoundingClientRect().right > innerWidth || each.scrollWidth > each.clientWidth + 1)
    .filter((each) => !each.matches("a, input, select, textarea") || each.getBoundingClientRect().right > innerWidth)
    .map((each) => each.outerHTML.slice(0, 80));
  const turnTo = (page) => {
    window.name = JSON.stringify(seen);
    Event.prototype.preventDefault = () => {};  // the doctor answers "Leave"
    page ? location.assign(page) : location.reload();
  };
  const steps = [%s];
  try {
    await steps[seen.step++]();
  } catch (error) {
    Object.assign(seen, {step: steps.length, error: `${error} in step ${seen.step}`});
  }
  if (document.documentElement.scrollWidth > innerWidth) seen.overflows = true;
  if (seen.step === steps.length) console.log(`seen ${encodeURIComponent(JSON.stringify(seen))} end`);
})()</script>"""


def clicked_through(pages, *steps, browser="chromium", before="", width=None):
    """Run one JavaScript step for each page load, and return what the steps stored in `seen`.

    `before` runs before the page's own scripts. With `width`, the first page is shown in a frame of that width, because
    a browser's window cannot be made so narrow.
    """
    for page in pages:
        text = page.read_text().replace("<body>", f"<body><script>{before}</script>")
        page.write_text(text + _DOCTOR % ", ".join(f"async () => {{{step}}}" for step in steps))
    first = pages[0]
    if width:
        first = first.with_name("narrow.html")
        first.write_text(f'<iframe src="{pages[0].name}" width="{width}" height="640"></iframe>')
    message = first_message(first, browser)
    assert "seen " in message, message
    seen = json.loads(unquote(re.search(r"seen (.*) end", message)[1]))
    assert seen.pop("step") == len(steps)
    assert not seen.keys() & {"error", "overflows"}, seen
    return seen


def noted(text, *columns):
    """Return these columns of each row of a notes file, sorted."""
    return sorted(tuple(row[name] for name in columns) for row in csv.DictReader(io.StringIO(text)))
