"""The doctor's twenty minutes, in a real browser as narrow as a phone."""

import csv
import io
import json
import os
import re
import shutil
from urllib.parse import unquote

import pytest

from appliance.export.copying import export
from appliance.patients import editing, kit_identity
from tests.export.sticks import MURMUR, SHORT, copy_of, patient, write_crowd
from tests.recordings.stored import HOSTILE, store_for
from tests.report.browser import first_message

pytestmark = pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium")

# Each visit to a page runs the next of `steps`, which can press only what is in sight.
DOCTOR = """<script>(async () => {
  const seen = JSON.parse(window.name || '{"step": 0}');
  const inSight = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const texts = (selector) => inSight(selector).map((each) => each.innerText.trim());
  const until = async (happened) => { while (!happened()) await new Promise((done) => setTimeout(done, 20)); };
  const press = (selector) => inSight(selector)[0].click();
  const go = async (selector) => {
    const moved = new Promise((done) => addEventListener("hashchange", done, {once: true}));
    press(selector);
    await moved;
    await until(() => inSight("#list, #opinion:enabled, #not-opened").length);
  };
  const enter = (selector, value) => {
    Object.assign(inSight(selector)[0], {value}).dispatchEvent(new Event("input", {bubbles: true}));
  };
  const saved = () => new Promise((done) => {
    URL.createObjectURL = (blob) => { done(blob.text()); return "#"; };
    HTMLAnchorElement.prototype.click = () => {};
    press(".save");
  });
  const asksBeforeClosing = () => !dispatchEvent(new Event("beforeunload", {cancelable: true}));
  const turnTo = (page) => {
    window.name = JSON.stringify(seen);
    Event.prototype.preventDefault = () => {};  // the doctor answers "Leave"
    page ? location.assign(page) : location.reload();
  };
  const steps = [%s];
  await steps[seen.step++]();
  if (document.documentElement.scrollWidth > innerWidth) seen.overflows = true;
  if (seen.step === steps.length) console.log(`seen ${encodeURIComponent(JSON.stringify(seen))} end`);
})()</script>"""


def clicked_through(pages, *steps, before=""):
    for page in pages:
        text = page.read_text().replace("<body>", f"<body><script>{before}</script>")
        page.write_text(text + DOCTOR % ", ".join(f"async () => {{{step}}}" for step in steps))
    message = first_message(pages[0])
    assert "seen " in message
    seen = json.loads(unquote(re.search(r"seen (.*) end", message)[1]))
    assert (seen.pop("step"), seen.pop("overflows", False)) == (len(steps), False)
    return seen


def noted(text, *columns):
    return sorted(tuple(row[name] for name in columns) for row in csv.DictReader(io.StringIO(text)))


@pytest.fixture
def stick(tmp_path):
    made = [(patient(1), SHORT), (patient(2, HOSTILE), MURMUR), (patient(3), SHORT), (patient(3), MURMUR)]
    for number, (whose, heart) in enumerate(made, 1):
        store_for(whose, tmp_path / "data", number, heart, ecg=False)
    export(tmp_path / "data", tmp_path / "stick")
    return tmp_path / "stick"


def test_notes_on_the_flagged_survive_a_reload_and_never_pass_to_another_patient(stick, tmp_path):
    """Patient 3's murmur turns out to be somebody else's. Another stick has a patient 2 of its own."""
    later = shutil.copytree(stick, tmp_path / "later")
    editing.split(tmp_path / "data", "run-3", 4, patient(4))
    export(tmp_path / "data", later)
    store_for(patient(2, run="other"), tmp_path / "other", 2, MURMUR, ecg=False)
    export(tmp_path / "other", tmp_path / "another")
    seen = clicked_through(
        [stick / "index.html", later / "index.html", tmp_path / "another/index.html"],
        """await go("#start"); seen.first = texts("#place"); press("[value=disagree]"); enter("textarea", '=1,"é"\\n2');
        await go("#next"); seen.second = [inSight("textarea")[0].value, texts("#opinion [aria-pressed=true], #next")];
        press("[value=agree]"); enter("textarea", "loud"); seen.asks = asksBeforeClosing(); turnTo();""",
        """await until(() => inSight("#opinion:enabled").length);
        seen.reloaded = [inSight("textarea")[0].value, texts("#opinion [aria-pressed=true]")];
        await go("#next"); seen.unsaved = texts("#unsaved"); seen.csv = await saved(); seen.saved = texts("#saved");
        turnTo("../later/index.html");""",
        """seen.beside = inSight(".noted").map((cell) => cell.parentElement.dataset.number);
        seen.outdated = texts("#outdated li"); seen.laterCsv = await saved(); turnTo("../another/index.html");""",
        """seen.elsewhere = texts(".noted, #outdated, #saving");""",
    )
    assert (seen["first"], seen["second"], seen["asks"]) == (["Flagged 1 of 2"], ["", ["Finish"]], True)
    assert (seen["reloaded"], ": 2." in seen["unsaved"][0], len(seen["saved"])) == (["loud", ["Agree"]], True, 1)
    assert noted(seen["csv"], "patient_number", "outcome", "opinion", "note") == [
        ("2", "flagged", "disagree", '\'=1,"é"\n2'),
        ("3", "flagged", "agree", "loud"),
    ]
    assert noted(seen["csv"], "patient")[0][0].startswith("'=1+1;'@SUM")
    code = kit_identity.kit_id(tmp_path / "data")
    assert noted(seen["csv"], "kit", "kit_id") == [("Clinic", code)] * 2
    assert (seen["beside"], seen["outdated"]) == (["2"], [f"Patient 3-{code} (Clinic) · Agree · loud Discard"])
    assert noted(seen["laterCsv"], "patient_number", "outdated") == [("2", "no"), ("3", "yes")]
    assert seen["elsewhere"] == []


def test_browser_with_no_storage_says_so_and_a_page_of_another_patient_takes_no_note(stick):
    shutil.copy(copy_of(stick, 1) / "patient.html", copy_of(stick, 4))
    seen = clicked_through(
        [stick / "index.html"],
        """seen.warned = texts("#not-kept").length; await go("#start"); press("[value=agree]");
        await go("#next"); seen.locked = inSight("#opinion:disabled, #not-opened").length;
        await go("#back"); seen.asks = [asksBeforeClosing()]; seen.csv = await saved();
        seen.asks.push(asksBeforeClosing());""",
        before='Object.defineProperty(window, "localStorage", {get() { throw new Error("denied"); }})',
    )
    assert (seen["warned"], seen["locked"], seen["asks"]) == (1, 2, [True, False])
    assert noted(seen["csv"], "patient_number", "opinion") == [("2", "agree")]


def test_one_among_thousands_is_found_by_search_kit_day_and_outcome(tmp_path):
    write_crowd(tmp_path, 1200)
    seen = clicked_through(
        [tmp_path / "index.html"],
        """const totals = () => texts("#totals b").map(Number), names = () => texts(".name");
        seen.all = [totals(), names().length, texts("#patients .badge").lastIndexOf("Flagged")];
        press("#more button"); seen.more = names().length;
        enter("#day", "2026-01-02"); seen.day = totals(); enter("#kit", "1"); seen.kit = totals();
        press("#totals [value=flagged]"); seen.flagged = names();
        enter("#day", ""); enter("#kit", ""); press("#totals [value='']");
        enter("#search", "NINO-1101"); seen.label = names(); enter("#search", "#72"); seen.number = names();
        enter("#search", "systolic 70"); seen.finding = names().length;
        enter("#search", "nobody"); seen.none = texts("#no-match").length;""",
    )
    assert seen == {
        "all": [[1200, 120, 1080, 0], 200, 119],
        "more": 600,
        "day": [60, 6, 54, 0],
        "kit": [20, 2, 18, 0],
        "flagged": ["Patient 70", "Patient 100"],
        "label": ["Patient 1101"],
        "number": ["Patient 72"],
        "finding": 13,
        "none": 1,
    }
