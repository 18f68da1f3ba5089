"""A doctor reviews a stick's pages in a real browser."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from appliance.export.copying import export
from appliance.patients import editing, kit_identity
from appliance.report import building
from appliance.text.phrase import using_language
from tests.cli.invoking import stetho
from tests.export.doctor import clicked_through, noted
from tests.export.sticks import MURMUR, SHORT, copy_of, examine, patient, patients, write_crowd, write_notes
from tests.recordings.stored import HOSTILE, heart, store, store_for
from tests.report.browser import in_each_browser, needs, printed

pytestmark = needs("chromium")


@pytest.fixture
def stick(tmp_path):
    made = [(patient(1), SHORT), (patient(2, HOSTILE), MURMUR), (patient(3), SHORT), (patient(3), MURMUR)]
    for number, (whose, sound) in enumerate(made, 1):
        store_for(whose, tmp_path / "data", number, sound, ecg=False)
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
        """seen.beside = inSight(".noted").map((note) => note.closest("tr").dataset.number);
        seen.outdated = texts("#outdated li"); seen.laterCsv = await saved(); turnTo("../another/index.html");""",
        """seen.elsewhere = texts(".noted, #outdated, #saving");""",
    )
    assert seen["first"] == ["Flagged 1 of 2"]
    assert seen["second"] == ["", ["Finish"]]
    assert seen["asks"] is True
    assert seen["reloaded"] == ["loud", ["Agree"]]
    assert ": 2." in seen["unsaved"][0]
    assert len(seen["saved"]) == 1
    assert noted(seen["csv"], "patient_number", "outcome", "opinion", "note") == [
        ("2", "flagged", "disagree", '\'=1,"é"\n2'),
        ("3", "flagged", "agree", "loud"),
    ]
    assert noted(seen["csv"], "patient")[0][0].startswith("'=1+1;'@SUM")
    code = kit_identity.kit_id(tmp_path / "data")
    assert noted(seen["csv"], "kit", "kit_id") == [("Clinic", code)] * 2
    assert seen["beside"] == ["2"]
    assert seen["outdated"] == [f"Patient 3-{code} (Clinic) · Agree · loud Discard"]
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
    assert seen["warned"] == 1
    assert seen["locked"] == 2
    assert seen["asks"] == [True, False]
    assert noted(seen["csv"], "patient_number", "opinion") == [("2", "agree")]


@in_each_browser
def test_one_among_thousands_is_found_by_search_kit_day_and_outcome(tmp_path, browser):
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
        enter("#search", "nobody"); seen.none = texts("#no-match").length;
        enter("#search", "77"); seen.exact = [names()[0], names().length];
        enter("#search", ""); seen.restored = names().slice(0, 2);
        enter("#search", "murmur"); seen.murmur = totals();
        enter("#search", "No murmur heard"); seen.noMurmur = totals();
        enter("#day", "2026-01-02"); enter("#search", "nino"); press("#totals [value=flagged]");
        location.hash = "a-patient"; await pause(50); turnTo();""",
        """seen.reloaded = [texts("#totals [aria-pressed=true] b"),
        inSight("#search, #day").map((each) => each.value)];""",
        browser=browser,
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
        "exact": ["Patient 77", 21],
        "restored": ["Patient 1170", "Patient 1200"],
        "murmur": [120, 120, 0, 0],
        "noMurmur": [1080, 0, 1080, 0],
        "reloaded": [["6"], ["nino", "2026-01-02"]],
    }


LISTED_NOTE = "Plan:\n- echo; - ECG\n-review in May\n=SUM(A1)"


@in_each_browser
def test_answers_go_round_by_the_stick_and_show_when_it_comes_back_under_another_path(stick, tmp_path, browser):
    seen = clicked_through(
        [shutil.copytree(stick, tmp_path / "first path") / "index.html"],
        f"""await go("#start"); pressAgain("#next"); await pause(100); seen.place = texts("#place span");
        press("[value=agree]"); pressAgain("[value=agree]"); enter("#opinion select", "heart disease");
        enter("textarea", {json.dumps(LISTED_NOTE)}); await go("#back");
        await downloaded(); seen.refused = [texts("#saved").length, asksBeforeClosing()]; turnTo();""",
        """seen.reloaded = asksBeforeClosing(); await saved();
        seen.saved = [texts("#saved").length, asksBeforeClosing()];
        await go("#start"); enter("textarea", "x"); await go("#back"); await saved();
        await go("tr:nth-child(2) .name"); enter("textarea", ""); await go("#back");
        seen.emptied = [texts("#saved").length, asksBeforeClosing()]; seen.csv = await saved();""",
        browser=browser,
    )
    text = seen.pop("csv")
    assert seen == {
        "place": ["1 of 2"],
        "refused": [0, True],
        "reloaded": True,
        "saved": [1, False],
        "emptied": [0, True],
    }
    guarded = LISTED_NOTE.replace("=", "'=")
    assert noted(text, "opinion", "result", "note") == [("", "", ""), ("agree", "heart disease", guarded)]

    moved = stick.rename(tmp_path / "médecin #2")
    (moved / "notes (1).csv").write_text(text, newline="")
    assert json.loads(stetho("summary", moved, "--json").stdout)["confirmed"] == 1
    assert patients(moved, "result", "note")[0] == ("heart disease", guarded)
    seen = clicked_through(
        [moved / "index.html"],
        """seen.chart = texts("#chart tr").map((line) => line.split(/\\s+/)); seen.note = texts(".answer")[0];
        await go("#start"); seen.next = texts("#place span"); await go("#back");
        press("#waiting summary"); await go("#waiting a"); seen.waiting = inSight("#opinion:enabled").length;""",
        browser=browser,
    )
    assert seen["chart"] == [["Screened", "3"], ["Flagged", "2"], ["Reviewed", "1"], ["Confirmed", "1"]]
    assert seen["note"].startswith("Agree · Heart disease")
    assert seen["note"].endswith(LISTED_NOTE)
    assert seen["next"] == ["2 of 2"]
    assert seen["waiting"] == 1


def test_discarding_asks_first_and_a_double_click_takes_one_note(stick):
    folders = [copy_of(stick, number).name for number in (1, 2)]
    notes = [json.dumps({"note": "old", "opinion": "", "name": name, "kit": "", "folders": [name]}) for name in folders]
    seen = clicked_through(
        [stick / "index.html"],
        """const left = () => texts("#outdated li").length;
        window.confirm = () => false; press("#outdated button"); seen.declined = left();
        window.confirm = () => true; press("#outdated button"); pressAgain("#outdated button");
        seen.agreed = left();""",
        before="".join(f"localStorage['stetho-note-{at}'] = {json.dumps(note)};" for at, note in enumerate(notes)),
    )
    assert seen == {"declined": 2, "agreed": 1}


def test_a_long_note_is_printed_whole_with_its_line_breaks(stick):
    lines = [*(f"Line {number} of the plan" for number in range(60)), "Allergic to penicillin"]
    write_notes(stick, [{"id": patients(stick, "id")[0][0], "note": "\n".join(lines[:30])}])
    export(None, stick)
    page = copy_of(stick, 2) / "patient.html"
    message = json.dumps({"visit": patients(stick, "id")[0][0], "note": "\n".join(lines[30:])})
    page.write_text(page.read_text() + f"<script>postMessage({message}, '*')</script>")
    building.write(building.build(copy_of(stick, 2)), stick / "referral.pdf")
    for pdf, expected in ((printed(page), lines), (stick / "referral.pdf", lines[:30])):
        text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True, check=True).stdout
        assert [line for line in text.replace("\f", "").splitlines() if line in lines] == expected
    seen = clicked_through(
        [stick / "index.html"],
        f"""await go(".name"); enter("textarea", {json.dumps(lines[-1])});
        const sheet = document.querySelector("#long-note:not([hidden]) p");
        seen.last = sheet.textContent.split("\\n");""",
    )
    # The browser's own Print command cuts the frame off, so the index page needs the whole note too.
    assert seen["last"][1:] == [*lines[:30], lines[-1]]


@in_each_browser
def test_at_320_pixels_in_french_no_button_leaves_the_screen(tmp_path, browser):
    first = patient(1, "N-01", "school age")
    examine(first, tmp_path / "data", 1, [MURMUR] * 4)
    examine(replace(patient(2, "N-01"), recheck_of=first.id), tmp_path / "data", 5, [MURMUR])
    with using_language("fr"):
        export(tmp_path / "data", tmp_path / "stick")
    page = shutil.copy(copy_of(tmp_path / "stick", 4) / "examination.html", tmp_path / "stick")
    seen = clicked_through(
        [tmp_path / "stick/index.html", tmp_path / "stick" / page],
        """await go("#start"); press("[value=agree]"); seen.review = offScreen(); await go("#back"); await downloaded();
        for (const details of inSight("details")) details.open = true;
        seen.list = offScreen(); seen.width = innerWidth; turnTo("examination.html");""",
        """seen.page = offScreen(); const [left, right] = inSight(".visits > div").map((each) => each.offsetTop);
        seen.sideBySide = left === right;""",
        browser=browser,
        width=320,
    )
    assert seen == {"review": [], "list": [], "width": 320, "page": [], "sideBySide": True}


def test_the_player_of_a_long_file_tells_the_same_time_as_its_wave(tmp_path):
    beating, silence = heart(seconds=10), np.zeros(130 * 8000, np.float32)
    later = tuple(replace(sound, start=sound.start + 130, end=sound.end + 130) for sound in beating.sounds)
    folder = store(tmp_path, 1, replace(beating, sound=np.append(silence, beating.sound), sounds=later), ecg=False)
    building.write(building.build(folder), tmp_path / "a.html")
    seen = clicked_through(
        [tmp_path / "a.html"],
        """const mark = inSight(".strip text").find((each) => each.textContent === "2:15");
        const audio = document.querySelector("audio");
        await until(() => audio.readyState);
        mark.dispatchEvent(new MouseEvent("click", {bubbles: true, clientX: mark.getBoundingClientRect().left}));
        seen.clock = texts(".own-controls"); seen.native = inSight("audio").length;
        press(".toggle"); await until(() => texts(".toggle")[0] === "Pause");""",
    )
    assert seen == {"clock": ["Play 2:15 / 2:20"], "native": 0}
