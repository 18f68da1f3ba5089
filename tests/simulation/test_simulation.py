import math
import re
from dataclasses import replace

import pytest

from appliance.recordings import examination as stored_examination
from appliance.recordings.job import RecordingJob
from appliance.recordings.recorder import Recorder
from appliance.ui import recording_control
from appliance.ui.pages import examination
from tests.simulation import promises


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_no_run_mixes_patients_or_hides_a_loss(first):
    assert sum(promises.run(seed) for seed in range(first, first + 25)) > 100


@pytest.mark.parametrize("seed", [226, 441, 1218, 1533, 1771, 1936, 2085, 2580])
def test_nor_does_a_run_with_a_rare_coincidence(seed):
    assert promises.run(seed)


def pre_roll_ignores_the_contact(patch):
    patch.setattr(
        recording_control, "pre_roll_from_s", lambda state: max(state.stream_s - recording_control.PRE_ROLL_S, 0)
    )
    patch.setattr(recording_control, "follow_contact", lambda state: state)


def a_late_reading_of_silence_is_a_new_lift(patch):
    lifted = recording_control._lifted
    patch.setattr(
        recording_control,
        "_lifted",
        lambda s, serial: lifted(s, serial) or s.silent_s - 0.5 > (serial.contact_s or math.inf),
    )


def an_examination_never_ends(patch):
    patch.setattr(examination, "PARTED_S", math.inf)


def the_next_examination_joins_the_last(patch):
    start = Recorder.start
    patch.setattr(Recorder, "start", lambda *a, exam, **k: start(*a, exam=exam and 1, **k))


def the_last_take_of_a_site_counts(patch):
    patch.setattr(stored_examination, "FINISHED", ())


def a_lost_take_is_called_saved(patch):
    progress = RecordingJob.progress
    patch.setattr(RecordingJob, "progress", lambda *a: replace(progress(*a), fault=None, lost_s=0.0))


def a_lost_mark_moves_to_the_next_part(patch):
    marks = RecordingJob._marks
    patch.setattr(RecordingJob, "_marks", lambda *a: tuple(replace(one, at_s=max(one.at_s, 0)) for one in marks(*a)))


def a_part_is_not_sealed_again(patch):
    seal = Recorder._seal

    def once(recorder, job, part):
        seal(recorder, job, part)
        part._sealed = part.stop, part.ending

    patch.setattr(Recorder, "_seal", once)
    patch.setattr("appliance.daemon.storage.service.repaired", lambda folder: None)


def broken_promises(seeds):
    for seed in seeds:
        try:
            promises.run(seed)
        except AssertionError as broken:
            yield str(broken)


@pytest.mark.parametrize(
    ("put_back", "complaint"),
    [
        (pre_roll_ignores_the_contact, r"recording \d+ holds the patients"),
        (a_late_reading_of_silence_is_a_new_lift, "a stop drops"),
        (an_examination_never_ends, r"examination \d+ holds the patients"),
        (the_next_examination_joins_the_last, r"examination \d+ holds the patients"),
        (the_last_take_of_a_site_counts, "replaces the complete"),
        (a_lost_take_is_called_saved, "is called saved"),
        (a_lost_mark_moves_to_the_next_part, "has moved"),
        (a_part_is_not_sealed_again, "is left"),
    ],
)
def test_it_catches_a_fault_that_is_put_back(monkeypatch, put_back, complaint):
    put_back(monkeypatch)
    assert any(re.search(complaint, broken) for broken in broken_promises(range(200)))
