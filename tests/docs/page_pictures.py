"""`python -m tests.docs.page_pictures` photographs the stick's pages and the page of `stetho evaluate` for the manual.

Every patient in them is synthetic. It takes a few minutes, since it runs a two-day programme on the simulated board.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from appliance import api
from appliance.constants import SITES
from tests.demo.visitor import chromium
from tests.export.sticks import patient
from tests.recordings.stored import store_for

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
WIDTH = 1180
DRAWN_MS = 1500  # time for a patient's page to load, and for its sound to begin playing
EVALUATED_CASES = ("normal", "normal", "aortic-stenosis", "normal", "normal", "mitral-regurgitation")


def run(module, *arguments):
    subprocess.run([sys.executable, "-m", module, *map(str, arguments)], check=True)


def open_page(browser, path, height):
    page = browser.new_page(viewport={"width": WIDTH, "height": height})
    page.goto(path.as_uri())
    return page


def photograph_programme(browser, folder):
    run("benchmarks.programme", folder)
    page = open_page(browser, folder / "pooled" / "index.html", 860)
    page.screenshot(path=IMAGES / "stick-list.png")

    for section in page.locator("#programme summary").all():
        section.click()
    page.locator("#programme").screenshot(path=IMAGES / "stick-programme.png")

    page = open_page(browser, folder / "pooled" / "index.html", 1060)
    page.click("#start")
    page.wait_for_timeout(DRAWN_MS)
    page.click("#opinion [value=agree]")
    page.fill("#opinion textarea", "Unchanged since yesterday.")
    page.screenshot(path=IMAGES / "stick-patient.png")

    page.click("#back")
    page.click("#saving .save")
    page.locator("#saving").screenshot(path=IMAGES / "stick-saving.png")


def photograph_lungs(browser, folder):
    """A lung round with a wheeze at the two upper sites."""
    child = patient(1, age_group="school age")
    for number, site in enumerate(SITES["lung"], 1):
        chest = api.generate("wheeze" if site.startswith("upper") else "normal-breath", seed=number)
        findings = api.analyze(chest.sound, chest.rate_hz, organ="lung")
        fields = {"organ": "lung", "exam": 1, "site": site, "ended": "site complete", "findings": findings}
        store_for(child, folder / "data", number, chest, ecg=False, synthetic=True, **fields)
    run("appliance", "export", folder / "stick", "--data", folder / "data")
    page = open_page(browser, folder / "stick" / "index.html", 1220)
    page.click("#start")
    page.wait_for_timeout(DRAWN_MS)
    page.locator("iframe").screenshot(path=IMAGES / "report-lungs.png")


def photograph_evaluation(browser, folder):
    """Sixty hearts, in enough noise that some murmurs are missed."""
    folder.mkdir()
    rows = ["file,murmur"]
    for seed, case in enumerate(EVALUATED_CASES * 10):
        heart = api.generate(case, seed=seed, snr_db=seed % 13 - 6)
        soundfile.write(folder / f"{seed}.wav", heart.sound, heart.rate_hz)
        rows.append(f"{seed}.wav,{'absent' if case == 'normal' else 'present'}")
    (folder / "truth.csv").write_text("\n".join(rows), encoding="utf-8")
    run("appliance", "evaluate", folder / "truth.csv", "-o", folder / "accuracy.html")
    open_page(browser, folder / "accuracy.html", 680).screenshot(path=IMAGES / "evaluation.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        photograph_programme(browser, Path(scratch) / "programme")
        photograph_lungs(browser, Path(scratch) / "lungs")
        photograph_evaluation(browser, Path(scratch) / "evaluation")
