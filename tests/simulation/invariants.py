"""Runs the simulation once, and checks its invariants at the end. `run` raises AssertionError if one is broken."""

import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.patients.examination import FINISHED
from appliance.patients.record import unfinished_change
from appliance.recordings import catalog
from appliance.recordings.recording import folder_name, load
from tests.recordings.stored import visits
from tests.simulation.chests import MURMUR, NOBODY, STEP, samples_of
from tests.simulation.oracle import Oracle
from tests.simulation.random_user import RandomUser
from tests.simulation.world import World

ACTIONS = 20
_MEMORY = Path("/dev/shm")  # on a real disk, the writes would take most of the time


def run(seed):
    """Returns counts of the recordings that the run left, and of each outcome that was checked."""
    with tempfile.TemporaryDirectory(dir=_MEMORY if _MEMORY.is_dir() else None) as folder:
        return run_in(Path(folder), seed)


def run_in(folder, seed):
    with World(folder, seed, Oracle()) as world:
        user = RandomUser(world)
        user.act_at_random(ACTIONS)
        user.settle()
        _every_recording_is_accounted_for(world)
        whole = [stored for stored in catalog.read_all(world.directory) if stored.number not in world.oracle.spoiled]
        _nobody_is_mixed_up(world, whole)
        _metadata_is_right(world, whole)
        assert world.taken_back_s < 2, f"a stop drops {world.taken_back_s} s of the heart that is being heard"
        _lcd_and_stick_agree(world, user)
        _patient_records_are_right(world)
    return world.oracle.shown + Counter(recordings=len(whole))


def _every_recording_is_accounted_for(world):
    for recording in world.state.stopped:
        wanted, name = world.wanted[recording.serial], f"recording {recording.serial} of this run"
        if wanted.why != "site abandoned" and world.is_untouched(recording):
            assert recording.analysed or (recording.fault and not recording.numbers), f"{name} is still awaited"
            assert wanted.loss_shown or world.is_on_disk(recording), f"the loss of {name} was never shown"


def _nobody_is_mixed_up(world, whole):
    examinations = defaultdict(set)
    for stored in whole:
        assert stored.state == "complete", f"{stored.number} is left {stored.state}"
        people = set(np.flatnonzero(np.bincount(samples_of(stored.folder)[0])).tolist()) - {NOBODY, *world.unknowable}
        assert len(people) <= 1, f"recording {stored.number} holds the patients {people}"
        label = stored.recording.named_patient().label
        if label and not stored.recording.continues and stored.recording.patient_number not in world.oracle.joined:
            assert min(people, default=np.inf) >= int(label.split("-")[1]), (
                f"{stored.number} has a later patient's label"
            )
        examinations[stored.recording.exam] |= people
    for number, people in examinations.items():
        assert number is None or len(people) <= 1, f"examination {number} holds the patients {people}"


def _metadata_is_right(world, whole):
    by_number = {stored.number: stored.recording for stored in whole}
    for stored in whole:
        recording, steps = load(stored.folder), samples_of(stored.folder)[1]
        if stored.number - 1 in by_number and by_number[stored.number - 1].ended == "disk error":
            same = any({stored.number - 1, stored.number} <= set(other.numbers) for other in world.state.stopped)
            assert not same or recording.continues == stored.number - 1, (
                f"{stored.number} does not name the recording that it continues"
            )
        if recording.gaps or steps[0] == steps[-1]:  # the time cannot be read from filler or from a single step
            continue
        begins_s = steps[0] * STEP / SOUND_RATE_HZ - (steps == steps[0]).sum() * 2 / SOUND_RATE_HZ
        for mark in (*recording.marks, *recording.lost_marks):
            made_s = world.marks[mark.note] * STEP / SOUND_RATE_HZ
            at_the_end = mark.at_s == recording.duration_s and made_s > begins_s + mark.at_s
            assert at_the_end or abs(begins_s + mark.at_s - made_s) < 0.01, f"a mark of {stored.number} has moved"
        if recording.lost_before_s and recording.continues in by_number and not by_number[recording.continues].gaps:
            before = samples_of(world.directory / folder_name(recording.continues))[1]
            lost_s = (steps[0] - before[-1]) * STEP / SOUND_RATE_HZ
            assert abs(lost_s - recording.lost_before_s) <= 0.5, "a loss has the wrong length"


def _patient_records_are_right(world):
    oracle = world.oracle
    for visit in visits(world.directory):
        patient, assessment = visit.patient, visit.assessment
        for flag in set(assessment.flags) - {"examiner"}:
            grounds = [ground for ground in assessment.grounds if ground.code == flag and ground.file and ground.figure]
            assert grounds, f"{flag} has no ground"
        for recordings in visit.counted:
            metadata = recordings[-1].metadata
            has_murmur = any(stored.findings.murmur == MURMUR for stored in recordings if stored.findings)
            rivals = (stored.metadata for stored in visit.recordings)
            if metadata.site and metadata.ended not in FINISHED and not has_murmur:
                same_site = (rival for rival in rivals if (rival.exam, rival.site) == (metadata.exam, metadata.site))
                complete = any(rival.ended in FINISHED for rival in same_site)
                assert not complete, "an interrupted recording replaces the complete one"
        if patient.number is None or patient.number in oracle.lost_records:
            continue
        theirs = {number for number, owner in oracle.owners.items() if owner == patient.number}
        listed = {
            stored.number
            for stored in visit.recordings
            if stored.findings or not stored.is_missing or stored.number in theirs
        }
        assert theirs == listed, f"patient {patient.number} has the wrong recordings"
        labels = oracle.labels.get(patient.number, set()) if len(visit.present) == len(theirs) else set()
        assert labels <= set((patient.label or "").split(" / ")), f"patient {patient.number} has lost a label"
        if unfinished_change(world.directory):  # the next program that writes will finish it
            continue
        for stored in visit.present:
            if stored.number not in oracle.spoiled:
                assert load(stored.folder, brief=True).named_patient() == patient, (
                    f"recording.json of {stored.number} is out of step"
                )


def _lcd_and_stick_agree(world, user):
    """The two may differ only where damage to the kit's own files makes its outcome "incomplete"."""
    assert user.open_the_list()
    user.copy()
    on_stick = {row["recordings"].split()[-1]: row["outcome"] for row in world.oracle.table(world)}
    on_stick |= {f"#{row['patient_number']}": row["outcome"] for row in world.oracle.table(world)}
    for summary in world.oracle.listed:
        sticks_outcome = on_stick[f"#{summary.patient.number}" if summary.patient.number else str(summary.numbers[-1])]
        # A damaged recording that names no patient is analysed by the export at once, but by the kit only later.
        is_stray = summary.damaged and summary.patient.number is None
        has_good_copy = summary.damaged and sticks_outcome == "nothing found"
        is_doubted = has_good_copy or summary.patient.number in world.oracle.lost_records
        agree = summary.outcome == sticks_outcome or (summary.outcome == "incomplete" and (is_stray or is_doubted))
        assert agree, (
            f"the LCD says {summary.outcome} of patient {summary.patient.number}, and the stick {sticks_outcome}"
        )
