import errno
import os
import re
import shutil
from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance import system
from appliance.analysis.findings import Evidence, Findings, Murmur
from appliance.errors import StethoError
from appliance.export.copying import DestinationError, export
from appliance.recordings import lock
from appliance.recordings.receipt import FOLDER_NAME, exported_name
from appliance.recordings.recording import Mark, encode, load, update
from tests.export.sticks import SHORT, contents, copy_of, inodes, table
from tests.recordings.stored import HOSTILE, leave_open, samples, store


@pytest.fixture
def data(tmp_path):
    for number in (1, 2):
        store(tmp_path / "data", number, SHORT)
    return tmp_path / "data"


@pytest.fixture
def stick(tmp_path):
    return tmp_path / "stick"


def test_second_export_writes_nothing_and_the_originals_are_untouched(data, stick):
    originals, steps = inodes(data), []
    assert export(data, stick, progress=lambda *step: steps.append(step)).copied == 2
    assert steps == [(0, 2), (1, 2), (2, 2)]
    first = inodes(stick)
    again = export(data, stick)
    assert again.copied == 0
    assert again.already_there == 2
    assert inodes(stick) == first
    assert inodes(data) == originals


@pytest.mark.parametrize(
    "name", ["sound.wav", "ecg.wav", "report.html", "patient.html", "recording.json", "export.json"]
)
def test_corrupted_copy_is_repaired(data, stick, name):
    export(data, stick)
    good, path = contents(stick), copy_of(stick, 1) / name
    path.write_bytes(path.read_bytes()[:-9] + b"?" * 9)
    assert export(data, stick).copied == 1
    assert contents(stick) == good


def test_corrupted_original_is_reported_and_never_replaces_a_good_copy(data, stick, tmp_path):
    export(data, stick)
    good = (data / "000001/sound.wav").read_bytes()
    (data / "000001/sound.wav").write_bytes(good[:-2] + b"??")
    (data / "000001/recording.json").write_bytes(encode(replace(load(data / "000001"), time_trusted=False)))
    export(data, stick)
    assert (copy_of(stick, 1) / "sound.wav").read_bytes() == good
    assert table(stick)[0]["time_trusted"] == "no"
    summary = export(data, tmp_path / "other")
    assert summary.copied == 2
    assert len(summary.failures) == 1
    assert "checksum" in summary.failures[0]
    assert table(tmp_path / "other")[0]["damage"] == "sound changed"
    # The damage is a failure only the first time, and then a warning. The recording is never offered for deletion.
    again = export(data, tmp_path / "other")
    assert summary.verified == (2,)
    assert again.verified == (2,)
    assert again.failures == ()
    assert len(again.warnings) == 1
    (data / "000001/sound.wav").write_bytes(good)
    assert export(data, tmp_path / "other").verified == (1, 2)
    assert (copy_of(tmp_path / "other", 1) / "sound.wav").read_bytes() == good
    assert "has changed" not in (copy_of(tmp_path / "other", 1) / "report.html").read_text()


@pytest.mark.parametrize("left", [100, 0])
def test_cut_original_never_replaces_a_good_copy_in_another_format(data, stick, left):
    export(data, stick, format="flac")
    good = contents(stick)
    os.truncate(data / "000001/sound.wav", left)
    summary = export(data, stick, format="flac")
    assert summary.failures == ()
    assert summary.verified == (1, 2)
    assert "good copy is kept" in summary.warnings[0]
    assert [name for name, held in contents(stick).items() if held != good[name] and "export.json" not in name] == []


def test_sound_after_a_lift_stays_out_of_the_copy_of_a_recording_that_was_left_open(data, stick):
    update(leave_open(data / "000001"), lambda recording: replace(recording, lifted_at_s=1.0))
    export(data, stick)
    assert list(samples(copy_of(stick, 1) / "sound.wav")) == list(samples(data / "000002/sound.wav")[:8000])
    assert load(copy_of(stick, 1)).findings.duration_s == 1.0


def test_kits_with_one_name_and_the_same_numbers_share_a_stick(data, stick, tmp_path):
    store(tmp_path / "twin", 1, SHORT)
    export(data, stick)
    assert export(tmp_path / "twin", stick).copied == 1
    assert sorted(row["number"] for row in table(stick)) == ["1", "1", "2"]
    links = re.findall(r'href="([^"]+)"', (stick / "index.html").read_text())
    assert len(set(re.findall(r"Clinic \(([A-Z]{4})\)", (stick / "index.html").read_text()))) == 2
    assert sum(link.endswith("report.html") for link in links) == 3
    for link in links:
        if not link.startswith("data:"):
            assert (stick / link).is_file()


@given(st.text() | st.sampled_from(["..", "CON", "a/b", "nul.txt", "-rf", "x" * 999]), st.integers(0, 10**7))
def test_any_kit_name_makes_a_folder_that_fat_accepts(kit, number):
    name = exported_name(kit, number, b"id")
    assert re.fullmatch(r"[a-z0-9][a-z0-9_-]{10,45}", name)
    assert FOLDER_NAME.fullmatch(name)


def test_names_and_marks_are_escaped_in_tables_and_pages(tmp_path, stick):
    store(tmp_path / "data", 1, SHORT, kit=HOSTILE, marks=(Mark(1, " -2+3"),), ended="@x")
    export(tmp_path / "data", stick)
    (row,) = table(stick)
    assert row["kit"].startswith("'=1+1;'@SUM")
    assert row["kit"].endswith(r"\x1b[2J\n心音")
    assert row["marks"] == "' -2+3 (at 0:01)"
    assert row["ended"] == "'@x"
    assert row["heart_rate_bpm"] == "72.0"
    assert "&lt;script&gt;" in (stick / "index.html").read_text()
    assert (stick / "index.html").read_text().count("<script") == 1


def test_damaged_recordings_do_not_hold_up_the_others(data, stick):
    (data / "000001/recording.json").write_text("{")
    (data / "000002/sound.wav").unlink()
    store(data, 3, SHORT, findings=None, sha256={})
    summary = export(data, stick)
    assert [row["damage"] for row in table(stick)] == ["notes unreadable", "sound missing", ""]
    assert summary.verified == (3,)
    assert (copy_of(stick, 1) / "sound.wav").read_bytes() == (data / "000001/sound.wav").read_bytes()
    assert (copy_of(stick, 1) / "unreadable.txt").read_text() == "{"
    assert [text[:12] for text in summary.warnings + summary.failures] == ["Recording 1:", "Recording 2 "]


def test_absurd_stored_findings_do_not_hold_up_the_others(tmp_path, stick):
    store(tmp_path / "data", 1, SHORT, findings=Findings(murmur=Murmur(evidence=Evidence((), 0, (0, 0), (0, 0)))))
    store(tmp_path / "data", 2, SHORT)
    summary = export(tmp_path / "data", stick)
    assert summary.copied == 1
    assert len(summary.failures) == 1
    assert (copy_of(stick, 1) / "sound.wav").exists()
    assert summary.verified == (2,)


@pytest.mark.unix("the daemon")
def test_recording_in_progress_waits_but_one_left_by_a_power_cut_does_not(data, stick):
    leave_open(data / "000001")
    leave_open(data / "000002")
    held = lock.claim(data)
    summary = export(data, stick)
    os.close(held)
    assert summary.in_progress == 1
    assert [row["number"] for row in table(stick)] == ["1"]


def test_examination_gets_one_page_which_shows_the_repeat_of_a_site(tmp_path, stick):
    for number, site in enumerate(["aortic", "mitral", "aortic"], 1):
        store(tmp_path / "data", number, SHORT, exam=1, site=site)
        export(tmp_path / "data", stick)
    joint = (copy_of(stick, 3) / "examination.html").read_text()
    assert re.findall(r"<small><a [^>]*>Recording (\d)", joint) == ["3", "2"]
    assert list(stick.glob("*/examination.html")) == [copy_of(stick, 3) / "examination.html"]
    assert f"{copy_of(stick, 3).name}/examination.html" in (stick / "index.html").read_text()
    assert [row["counted"] for row in table(stick)] == ["no", "yes", "yes"]


@pytest.mark.unix("symbolic links")
@pytest.mark.parametrize("is_unix", [True, False], ids=["by descriptor", "by path"])
def test_links_on_the_stick_are_not_followed(data, stick, tmp_path, monkeypatch, is_unix):
    monkeypatch.setattr(system, "IS_UNIX", is_unix)
    export(data, stick)
    good, outside = contents(stick), tmp_path / "outside"
    shutil.move(first := copy_of(stick, 1), outside)
    first.symlink_to(outside)
    (stick / "kit_000009_00000000").symlink_to(outside)
    for folder, names in ((stick, ["index.html", "recordings.csv"]), (copy_of(stick, 2), ["sound.wav", "export.json"])):
        for name in [*names, ".stetho.part"]:
            (folder / name).unlink(missing_ok=True)
            (folder / name).symlink_to(outside / "sound.wav")
    before = inodes(outside)
    assert export(data, stick).copied == 2
    assert inodes(outside) == before
    (stick / "kit_000009_00000000").unlink()
    assert contents(stick) == good
    assert not any(path.is_symlink() for path in stick.rglob("*"))


def test_somebodys_own_files_are_kept(data, stick):
    stick.mkdir()
    (stick / "index.html").write_text("<p>My thesis")
    (stick / "recordings.csv").write_text("my,own")
    (stick / "patients.csv").write_text("patient,kit,outcome")
    assert export(data, stick).index == stick / "index-2.html"
    assert (stick / "index.html").read_text() == "<p>My thesis"
    assert (stick / "recordings.csv").read_text() == "my,own"
    for name in ("recordings", "patients"):
        assert f'href="{name}-2.csv"' in (stick / "index-2.html").read_text()
    assert 'href="../index-2.html#' in (copy_of(stick, 1) / "patient.html").read_text()


def test_drive_that_fails_at_any_sync_loses_nothing_and_the_next_try_resumes(tmp_path, monkeypatch):
    data = store(tmp_path / "data", 1, SHORT).parent
    syncs = []
    monkeypatch.setattr(os, "fsync", syncs.append)
    export(data, tmp_path / "whole")
    whole = contents(tmp_path / "whole")
    faults = [(errno.ENOSPC, "full"), (errno.EROFS, "read-only"), (errno.ENODEV, "gone"), (errno.EIO, "failed")]
    assert len(syncs) > (2 if system.IS_UNIX else 1) * len(whole)  # each file, and on Unix then its name
    for failing in range(len(syncs)):
        code, cause = faults[failing % 4]

        def fsync(descriptor, calls=count(), failing=failing, code=code):  # noqa: B008
            if next(calls) >= failing:
                raise OSError(code, os.strerror(code))

        stick = tmp_path / f"stick-{failing}"
        monkeypatch.setattr(os, "fsync", fsync)
        with pytest.raises(DestinationError, match="goes on where it stopped") as raised:
            export(data, stick)
        assert raised.value.cause == cause
        assert str(raised.value).startswith(f"{stick} ")
        final = {name: held for name, held in contents(stick).items() if "_000001_" in name and "export" not in name}
        assert final.items() <= whole.items()
        sounds = {path: state for path, state in inodes(stick).items() if path.suffix == ".wav"}
        monkeypatch.setattr(os, "fsync", lambda descriptor: None)
        export(data, stick)
        assert contents(stick) == whole
        assert sounds.items() <= inodes(stick).items()


def test_drive_that_returns_other_bytes_is_not_trusted(data, stick, monkeypatch):
    size = (data / "000001/sound.wav").stat().st_size
    monkeypatch.setattr(
        os, "fsync", lambda descriptor: os.fstat(descriptor).st_size == size and os.ftruncate(descriptor, 9)
    )
    with pytest.raises(DestinationError, match=r"sound\.wav reads back wrong"):
        export(data, stick)
    assert not list(stick.rglob("*.wav"))


def test_stick_that_is_pulled_out_is_not_replaced_by_a_folder(data, stick):
    with pytest.raises(DestinationError, match="is gone"):
        export(data, stick, progress=lambda done, total: done == 1 and shutil.rmtree(stick))
    assert not stick.exists()


def test_interrupted_export_lists_what_has_arrived(data, stick):
    def interrupt(done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export(data, stick, progress=interrupt)
    assert [row["number"] for row in table(stick)] == ["1"]


@pytest.mark.skipif(system.IS_UNIX, reason="only Windows keeps an open file from being replaced")
def test_table_that_is_open_in_a_spreadsheet_is_named_and_the_next_try_resumes(data, stick):
    export(data, stick)
    store(data, 3, SHORT)
    with (stick / "recordings.csv").open("rb"), pytest.raises(DestinationError, match=r"recordings\.csv is open in"):
        export(data, stick)
    export(data, stick)
    assert [row["number"] for row in table(stick)] == ["1", "2", "3"]


def test_two_exports_do_not_write_to_one_stick_at_once(data, stick):
    with pytest.raises(StethoError, match="Another stetho"):
        export(data, stick, progress=lambda done, total: export(data, stick))
