import errno
import json
import os
import shutil
import stat
from collections import namedtuple
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import soundfile

from appliance.dsp.timebase import StreamGap
from appliance.errors import StethoError
from appliance.recordings import lock, wall_clock
from appliance.recordings.directory import LOW_BYTES, DataDirectory
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import BandChange, Gap, Mark, Patient, folders, load
from tests.recordings.rig import RecorderRig, all_sound, truth
from tests.recordings.stored import samples

pytestmark = pytest.mark.unix("the daemon")


@pytest.fixture
def rig(tmp_path):
    made = RecorderRig(tmp_path / "new" / "data")
    yield made
    made.recorder.close()


def free_space(monkeypatch, free):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free total")(free, 10**10))


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_recording_has_the_documented_form(rig):
    rig.start(1)
    rig.run(1)
    rig.history.change_band(240)
    rig.recorder.mark("cough")
    rig.flow(1, gaps=(StreamGap(10000, 12000, "late"),))
    (folder,) = rig.finish()
    sound, ecg = (soundfile.info(folder / name) for name in ("sound.wav", "ecg.wav"))
    assert folder.name == "000001"
    assert sound.samplerate == 8000
    assert sound.channels == 1
    assert sound.subtype == "PCM_16"
    assert sound.frames == 16000
    assert ecg.frames == 2000
    assert ecg.samplerate == 1000
    assert np.array_equal(samples(folder / "sound.wav"), truth(0, 16000))
    assert np.array_equal(samples(folder / "ecg.wav"), truth(0, 16000)[::8])
    recording = load(folder)
    assert json.loads((folder / "recording.json").read_text())["format"] == 1
    assert recording.duration_s == 2.0
    assert recording.ended == "button"
    assert recording.bands == (BandChange(0, 1000), BandChange(1, 240))
    assert recording.gaps == (Gap(1.25, 0.25, "late"),)
    assert recording.marks == (Mark(1, "cough"),)
    for path in (folder, *folder.iterdir()):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0


def test_a_kit_with_no_ecg_stores_none_and_one_attached_later_is_aligned(tmp_path):
    rig = RecorderRig(tmp_path, ecg=False)
    rig.start(1)
    rig.run(2)
    assert not (tmp_path / "000001" / "ecg.wav").exists()
    rig.has_ecg = True
    rig.run(1)
    (folder,) = rig.finish()
    assert np.array_equal(samples(folder / "ecg.wav"), np.r_[np.zeros(2000), truth(16000, 8000)[::8]])


@pytest.mark.parametrize(("before_s", "first"), [(15, 40000), (3, 0)])
def test_the_record_button_keeps_the_last_ten_seconds(rig, before_s, first):
    rig.run(before_s)
    rig.start(1, 10)
    rig.run(1)
    rig.finish()
    assert np.array_equal(all_sound(rig.directory), truth(first, 8000 * (before_s + 1) - first))


def test_continuations_follow_with_no_sample_lost_or_doubled(tmp_path):
    rig = RecorderRig(tmp_path, part_minutes=0.0201)
    rig.start(1)
    rig.run(4)
    recordings = [load(folder) for folder in rig.finish()]
    assert np.array_equal(all_sound(tmp_path), truth(0, 32000))
    assert [recording.continues for recording in recordings] == [None, 1, 2, 3]
    assert [recording.ended for recording in recordings] == ["rollover"] * 3 + ["button"]
    assert rig.closings[-2:] == [(1, "000003"), (1, "000004")]


def test_a_stall_of_the_disk_loses_nothing_even_across_two_recordings(rig):
    rig.start(1)
    rig.run(1)
    rig.flow(5)
    rig.recorder.stop("button")
    rig.start(2)
    rig.flow(45)
    assert [load(folder).gaps for folder in rig.finish()] == [(), ()]
    assert np.array_equal(all_sound(rig.directory), truth(0, 51 * 8000))


def test_a_stall_longer_than_the_history_leaves_a_gap_and_is_counted(rig):
    rig.start(1)
    rig.run(1)
    for _ in range(7):
        rig.flow(10)
    (folder,) = rig.finish()
    assert load(folder).gaps == (Gap(1, 10, "the disk was too slow"),)
    assert rig.recorder.lost_samples == 80000
    assert np.array_equal(all_sound(rig.directory)[88000:], truth(88000, 480000))


@pytest.mark.parametrize("call", ["pwrite", "fsync"])
@pytest.mark.parametrize(("number", "words"), [(errno.ENOSPC, "full"), (errno.EROFS, "read-only"), (errno.EIO, "SD")])
def test_a_disk_that_fails_for_a_while_is_named_and_loses_nothing(rig, monkeypatch, call, number, words):
    rig.start(1)
    rig.run(2)
    with monkeypatch.context() as patch:
        patch.setattr(os, call, failing(number))
        rig.run(20)
    assert words in rig.problems["disk"]
    rig.run(10)
    assert rig.problems["disk"] is None
    assert len(rig.finish()) == 2
    assert np.array_equal(all_sound(rig.directory), truth(0, 32 * 8000))


def test_a_recording_that_cannot_be_stored_is_reported_as_waiting_and_then_as_lost(rig, monkeypatch):
    free_space(monkeypatch, 1000)
    rig.start(1)
    rig.run(1)
    rig.recorder.stop("button")
    rig.run(80)
    assert rig.endings == [JobProgress(1, (), True, "full"), JobProgress(1, (), True, "full", lost_s=1.0)]
    assert rig.recorder.lost_samples == 8000
    assert folders(rig.directory) == []


def test_a_directory_that_vanishes_is_made_again_with_what_memory_still_holds(rig):
    rig.start(1)
    rig.run(5)
    shutil.rmtree(rig.directory)
    rig.run(3)
    assert lock.in_use(rig.directory)
    rig.finish()
    assert np.array_equal(all_sound(rig.directory), truth(0, 8 * 8000))


def test_another_disk_mounted_in_its_place_keeps_its_own_recordings(rig, tmp_path):
    other = RecorderRig(tmp_path / "other")
    other.start(1, site="mitral")
    other.run(2)
    theirs = load(other.finish()[0])
    rig.start(1)
    rig.run(3)
    rig.directory.rename(tmp_path / "hidden")
    other.directory.rename(rig.directory)
    rig.run(1)
    first, second = rig.finish()
    assert load(first) == theirs
    assert np.array_equal(samples(second / "sound.wav"), truth(0, 4 * 8000))


def test_entries_that_cannot_be_read_or_deleted_stop_no_recording(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "000001").symlink_to("x" * 300)
    (tmp_path / "data" / "000002").symlink_to(tmp_path)
    free_space(monkeypatch, 50_000_000)
    rig = RecorderRig(tmp_path / "data", delete_oldest=True)
    rig.start(1)
    rig.run(2)
    assert load(rig.finish()[-1]).duration_s == 2
    assert rig.problems["disk"] is None


def test_a_filling_disk_warns_early_and_deletes_nothing_unasked(rig, monkeypatch):
    for number in range(1, 4):  # old enough and large enough that `delete_oldest` would remove them
        (rig.directory / f"{number:06}").mkdir(parents=True)
        (rig.directory / f"{number:06}" / "sound.wav").write_bytes(bytes(20480))
    rig.start()
    rig.run(3)
    free_space(monkeypatch, 50_000_000)
    rig.run(1)
    assert "50 minutes" in rig.problems["disk low"]
    monkeypatch.setattr(DataDirectory, "free_bytes", lambda _: LOW_BYTES - 1000)
    rig.run(1)
    assert len(rig.finish()) == 4


@pytest.mark.parametrize(
    ("lacking", "greedy", "kept", "warns"),
    [(70_000, False, range(5, 11), False), (5_000_000, False, range(1, 11), True), (70_000, True, range(2, 11), True)],
    ids=["recordings fill it", "something else has filled it", "something else takes all that is freed"],
)
def test_the_oldest_are_deleted_only_while_that_frees_enough_space(tmp_path, monkeypatch, lacking, greedy, kept, warns):
    for number in range(1, 11):
        (tmp_path / f"{number:06}").mkdir()
        (tmp_path / f"{number:06}" / "sound.wav").write_bytes(bytes(20480))
    freed = lambda: 0 if greedy else 20480 * (10 - len(folders(tmp_path)))  # noqa: E731
    monkeypatch.setattr(DataDirectory, "free_bytes", lambda _: LOW_BYTES - lacking + freed())
    rig = RecorderRig(tmp_path, delete_oldest=True)
    rig.run(120)
    assert [int(folder.name) for folder in rig.finish()] == list(kept)
    assert ("cannot win the room back" in (rig.problems["disk low"] or "")) == warns


def test_after_a_long_outage_the_continuation_is_linked_and_the_loss_is_reported(rig, monkeypatch):
    rig.start()
    rig.run(2)
    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", failing(errno.EROFS))
        rig.run(5)
        rig.recorder.mark("in the lost sound")
        rig.run(85)
    rig.run(10)
    first, second = map(load, rig.finish())
    assert first.ended == "disk error"
    assert first.duration_s == 2
    assert second.continues == 1
    assert second.marks == ()
    assert second.lost_before_s == rig.endings[-1].lost_s == 102 - 2 - second.duration_s > 30
    assert second.lost_marks == (Mark(5 - second.lost_before_s, "in the lost sound"),)
    assert rig.endings[-1].saved is False
    assert rig.endings[-1].fault == "read-only"


def test_a_recording_that_a_stalled_disk_lost_entirely_is_not_reported_as_saved(rig):
    rig.start()
    rig.flow(5)
    rig.recorder.stop("button")
    rig.flow(35)
    rig.flow(35)
    assert rig.finish() == []
    assert rig.endings == [JobProgress(1, (), True, "too slow", 5.0)]


def test_a_split_in_the_past_moves_the_later_sound_and_loses_no_sample(tmp_path):
    rig = RecorderRig(tmp_path, part_minutes=0.1)
    rig.start()
    rig.run(5.5)
    rig.recorder.mark("on the second")
    rig.run(2)
    rig.recorder.split(2, 5.0, Patient("run-8", 8))
    rig.run(1)
    first, second = map(load, rig.finish())
    assert np.array_equal(all_sound(tmp_path), truth(0, 68000))
    assert first.ended == "lifted"
    assert first.duration_s == 5
    assert first.patient == "B-12"
    assert first.marks == ()
    assert second.continues == 1
    assert second.patient == "8"
    assert second.marks == (Mark(0.5, "on the second"),)


def test_a_recording_that_begins_later_keeps_its_number(rig):
    rig.run(10)
    rig.start(pre_roll_s=10)
    rig.run(2)
    rig.recorder.begin_later(9.0)
    assert [folder.name for folder in rig.finish()] == ["000001"]
    assert np.array_equal(all_sound(rig.directory), truth(72000, 24000))


@pytest.mark.parametrize(("in_lung_mode_s", "organ"), [(1, "heart"), (5, "lung")])
def test_a_recording_is_of_the_organ_that_was_listened_to_for_longest(rig, in_lung_mode_s, organ):
    rig.run(10)
    rig.start(pre_roll_s=10)
    rig.run(3)
    rig.recorder.listen_to("lung")
    rig.run(in_lung_mode_s)
    assert load(rig.finish()[0]).organ == organ


def test_a_number_is_never_given_twice(rig):
    rig.start(1)
    rig.run(1)
    shutil.rmtree(rig.finish()[0])
    (rig.directory / "000002").write_text("not a recording")
    rig.start(2)
    rig.run(1)
    assert [folder.name for folder in rig.finish()] == ["000003"]


def test_an_examinations_sites_are_one_group(rig):
    for serial, (site, exam) in enumerate([("aortic", 5), (None, None), ("mitral", 5), ("aortic", 9)]):
        rig.start(serial, site=site, exam=exam)
        rig.run(1)
        rig.recorder.stop("site complete")
    assert [load(folder).exam for folder in rig.finish()] == [1, None, 1, 4]


def test_a_clock_that_is_set_during_a_recording_corrects_its_date_and_moves_no_sample(rig, monkeypatch):
    monkeypatch.setattr(wall_clock, "_synchronised", lambda: False)
    rig.recorder.dates.set(datetime(2001, 1, 1, tzinfo=UTC), "hand")
    rig.start(1)
    rig.run(30)
    early = load(rig.directory / "000001")
    assert early.started == "2001-01-01T00:00:00.000+00:00"
    assert early.date_source == "hand"
    assert early.time_trusted is False
    monkeypatch.setattr(wall_clock, "_synchronised", lambda: True)
    recording = load(rig.finish()[0])
    assert recording.time_trusted is True
    assert recording.duration_s == 30
    age_s = datetime.now().timestamp() - datetime.fromisoformat(recording.started).timestamp()
    assert age_s == pytest.approx(35, abs=5)


def test_two_daemons_cannot_share_a_directory(rig):
    rig.run(0.5)
    with pytest.raises(StethoError, match="Another stetho"):
        DataDirectory(rig.directory).claim()


@pytest.mark.parametrize(("path", "volatile"), [("/var/lib/x", True), ("/my data/x", False), ("/my data/t/x", True)])
def test_a_directory_that_a_reboot_would_empty_is_recognised(tmp_path, path, volatile):
    mounts = tmp_path / "mounts"
    mounts.write_text("a / ext4 rw\nb / overlay rw\nc /my\\040data ext4 rw\nd /my\\040data/t tmpfs rw\n")
    assert DataDirectory(Path(path)).is_volatile(mounts) == volatile
