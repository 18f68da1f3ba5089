"""What must hold at the end of every run of the simulation. `run` raises AssertionError with what did not."""

import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.patients.examination import FINISHED
from appliance.patients.record import unfinished_change
from appliance.patients.visit import notes_of
from appliance.recordings import catalog
from appliance.recordings.recording import folder_name, load
from tests.recordings.stored import visits
from tests.simulation.chests import MURMUR, NOBODY, STEP, samples_of
from tests.simulation.hands import Hands
from tests.simulation.witness import Witness
from tests.simulation.world import World

ACTIONS = 20
_MEMORY = Path("/dev/shm")  # a disk would take most of the time


def run(seed):
    """Counts the recordings that it left, and the outcomes that were checked."""
    with tempfile.TemporaryDirectory(dir=_MEMORY if _MEMORY.is_dir() else None) as folder:
        return run_in(Path(folder), seed)


def run_in(folder, seed):
    with World(folder, seed, Witness()) as world:
        hands = Hands(world)
        hands.live(ACTIONS)
        hands.settle()
        _every_recording_is_accounted_for(world)
        whole = [one for one in catalog.read_all(world.directory) if one.number not in world.witness.spoiled]
        _nobody_is_mixed_up(world, whole)
        _notes_are_true(world, whole)
        assert world.taken_back_s < 2, f"a stop drops {world.taken_back_s} s of the heart that is being heard"
        _lcd_and_stick_agree(world, hands)
        _records_are_true(world)
    return world.witness.shown + Counter(recordings=len(whole))


def _every_recording_is_accounted_for(world):
    for one in world.state.stopped:
        wanted, name = world.wanted[one.serial], f"recording {one.serial} of this run"
        if wanted.why != "site abandoned" and world.is_untouched(one):
            assert one.analysed or (one.fault and not one.numbers), f"{name} is still awaited"
            assert wanted.loss_shown or world.is_on_disk(one), f"the loss of {name} was never shown"


def _nobody_is_mixed_up(world, whole):
    examinations = defaultdict(set)
    for one in whole:
        assert one.state == "complete", f"{one.number} is left {one.state}"
        people = set(np.flatnonzero(np.bincount(samples_of(one.folder)[0])).tolist()) - {NOBODY, *world.unknowable}
        assert len(people) <= 1, f"recording {one.number} holds the patients {people}"
        label = one.recording.whose().label
        if label and not one.recording.continues and one.recording.patient_number not in world.witness.joined:
            assert min(people, default=np.inf) >= int(label.split("-")[1]), f"{one.number} has a later patient's label"
        examinations[one.recording.exam] |= people
    for number, people in examinations.items():
        assert number is None or len(people) <= 1, f"examination {number} holds the patients {people}"


def _notes_are_true(world, whole):
    by_number = {one.number: one.recording for one in whole}
    for one in whole:
        recording, steps = load(one.folder), samples_of(one.folder)[1]
        if one.number - 1 in by_number and by_number[one.number - 1].ended == "disk error":
            same = any({one.number - 1, one.number} <= set(other.numbers) for other in world.state.stopped)
            assert not same or recording.continues == one.number - 1, f"{one.number} names no part before it"
        if recording.gaps or steps[0] == steps[-1]:  # neither filler nor a part of one step tells the time
            continue
        begins_s = steps[0] * STEP / SOUND_RATE_HZ - (steps == steps[0]).sum() * 2 / SOUND_RATE_HZ
        for mark in (*recording.marks, *recording.lost_marks):
            made_s = world.marks[mark.note] * STEP / SOUND_RATE_HZ
            at_the_end = mark.at_s == recording.duration_s and made_s > begins_s + mark.at_s
            assert at_the_end or abs(begins_s + mark.at_s - made_s) < 0.01, f"a mark of {one.number} has moved"
        if recording.lost_before_s and recording.continues in by_number and not by_number[recording.continues].gaps:
            before = samples_of(world.directory / folder_name(recording.continues))[1]
            lost_s = (steps[0] - before[-1]) * STEP / SOUND_RATE_HZ
            assert abs(lost_s - recording.lost_before_s) <= 0.5, "a loss has the wrong length"


def _records_are_true(world):
    witness = world.witness
    for visit in visits(world.directory):
        patient, assessment = visit.patient, visit.assessment
        for flag in set(assessment.flags) - {"examiner"}:
            assert any(one.code == flag and one.file and one.figure for one in assessment.grounds), (
                f"{flag} has no ground"
            )
        for parts in visit.counted:
            notes, has_murmur = (
                notes_of(parts[-1:]),
                any(one.findings.murmur == MURMUR for one in parts if one.findings),
            )
            rivals = (notes_of([one]) for one in visit.recordings)
            if notes.site and notes.ended not in FINISHED and not has_murmur:
                complete = any((r.exam, r.site) == (notes.exam, notes.site) and r.ended in FINISHED for r in rivals)
                assert not complete, "a recording that broke off replaces the complete one"
        if patient.number is None or patient.number in witness.lost_records:
            continue
        theirs = {number for number, owner in witness.owners.items() if owner == patient.number}
        listed = {one.number for one in visit.recordings if one.findings or not one.is_missing or one.number in theirs}
        assert theirs == listed, f"patient {patient.number} has the wrong recordings"
        labels = witness.labels.get(patient.number, set()) if len(visit.present) == len(theirs) else set()
        assert labels <= set((patient.label or "").split(" / ")), f"patient {patient.number} has lost a label"
        for one in () if unfinished_change(world.directory) else visit.present:  # which the next writer finishes
            if one.number not in witness.spoiled:
                assert load(one.folder, brief=True).whose() == patient, f"recording.json of {one.number} is out of step"


def _lcd_and_stick_agree(world, hands):
    """Only what has befallen the kit's own files may leave the kit in more doubt than the stick."""
    assert hands.open_the_list()
    hands.copy()
    on_stick = {row["recordings"].split()[-1]: row["outcome"] for row in world.witness.table(world)}
    on_stick |= {f"#{row['patient_number']}": row["outcome"] for row in world.witness.table(world)}
    for one in world.witness.listed:
        there = on_stick[f"#{one.patient.number}" if one.patient.number else str(one.numbers[-1])]
        is_stray = one.damaged and one.patient.number is None  # the export analyses it, and the kit at its next start
        is_doubted = (one.damaged and there == "nothing found") or one.patient.number in world.witness.lost_records
        agree = one.outcome == there or (one.outcome == "incomplete" and (is_stray or is_doubted))
        assert agree, f"the LCD says {one.outcome} of patient {one.patient.number}, and the stick {there}"
