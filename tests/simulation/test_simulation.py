"""Runs a sample of the seeded simulation, and checks that it notices bugs that are introduced on purpose."""

import math
import re
from collections import Counter
from dataclasses import replace

import pytest

from appliance.daemon.storage import jobs
from appliance.daemon.storage.patient_service import PatientService
from appliance.export import copying
from appliance.patients import editing, examination, heart_grounds, kit_identity, outcome
from appliance.patients.visit import Visit
from appliance.recordings import on_stick
from appliance.recordings.directory import DataDirectory
from appliance.recordings.job import RecordingJob
from appliance.recordings.recorder import Recorder
from appliance.ui import current_patient, recording_control
from appliance.ui.pages import examination as examination_page
from tests.simulation import invariants


@pytest.mark.parametrize("first", range(0, 40, 20))
def test_no_run_mixes_patients_hides_a_loss_or_clears_a_child_with_a_finding(first):
    """Only a sample, to keep the tests quick. After a change to the patients or the export, run the benchmark too."""
    counts = sum(map(invariants.run, range(first, first + 20)), Counter())
    for name in ("recordings", "flagged", "incomplete", "nothing found"):
        assert counts[name] > 30, f"too few runs reach {name}"


# Each of these functions introduces one bug.


def pre_roll_ignores_the_contact(patch):
    patch.setattr(recording_control, "pre_roll_from_s", lambda state: max(state.stream_s - 10, 0))
    patch.setattr(recording_control, "follow_contact", lambda state: state)


def only_a_lift_ends_the_last_patients_recording(patch):
    patch.setattr(recording_control, "_is_next_named", lambda state, recording: False)


def an_examination_never_ends(patch):
    patch.setattr(examination_page, "PARTED_S", math.inf)


def a_volume_button_puts_off_the_question(patch):
    may_have_changed = examination_page.ExaminationPage._may_have_changed_patient

    def only_if_untouched(page, state):
        return may_have_changed(page, state) and state.now_s - state.pressed_s > 30

    patch.setattr(examination_page.ExaminationPage, "_may_have_changed_patient", only_if_untouched)


def the_next_examination_joins_the_last(patch):
    start = Recorder.start
    patch.setattr(Recorder, "start", lambda *a, exam, **k: start(*a, exam=exam and 1, **k))


def the_last_recording_of_a_site_counts(patch):
    patch.setattr(examination, "FINISHED", ())


def a_lost_recording_is_called_saved(patch):
    progress = RecordingJob.progress
    patch.setattr(RecordingJob, "progress", lambda *a: replace(progress(*a), fault=None, lost_s=0.0))


def a_lost_mark_moves_to_the_continuation(patch):
    marks = RecordingJob._marks

    def never_before_the_start(*arguments):
        return tuple(replace(mark, at_s=max(mark.at_s, 0)) for mark in marks(*arguments))

    patch.setattr(RecordingJob, "_marks", never_before_the_start)


def a_shortened_recording_is_not_sealed_again(patch):
    seal = Recorder._seal

    def once(recorder, job, writer):
        seal(recorder, job, writer)
        writer._sealed = writer.stop, writer.ending

    patch.setattr(Recorder, "_seal", once)
    patch.setattr("appliance.daemon.storage.service.repaired", lambda folder: None)


def the_lcd_judges_the_examination_alone(patch):
    load = jobs.load

    def sites_only(*arguments):
        visit = load(*arguments)
        return visit and replace(
            visit, recordings=tuple(r for r in visit.recordings if r.recording and r.recording.site)
        )

    patch.setattr(jobs, "load", sites_only)


def the_outcome_ignores_missing_recordings(patch):
    assessment = Visit.assessment.func
    patch.setattr(Visit, "assessment", property(lambda visit: assessment(replace(visit, recordings=visit.present))))


def a_full_stick_keeps_its_old_lists(patch):
    patch.setattr(copying._Export, "write_records", lambda self: None)


def one_recording_is_enough(patch):
    patch.setattr(outcome, "unrecorded", lambda results, organ: [])


def near_misses_have_no_figure(patch):
    murmurs = heart_grounds._murmurs

    def without_figures(*args, **options):
        return [ground if ground.figure > 0.5 else outcome.Ground(ground.code) for ground in murmurs(*args, **options)]

    patch.setattr(heart_grounds, "_murmurs", without_figures)


def age_changes_only_the_screen(patch):
    set_age_group = current_patient.set_age_group
    patch.setattr(current_patient, "set_age_group", lambda s, *a: replace(set_age_group(s, *a), outbox=s.outbox))


def a_join_drops_a_label(patch):
    commit = editing._commit

    def first_label_only(directory, records):
        labels = [record.patient.label and record.patient.label.split(" / ")[0] for record in records]
        commit(
            directory, [replace(r, patient=replace(r.patient, label=n)) for r, n in zip(records, labels, strict=True)]
        )

    patch.setattr(editing, "_commit", first_label_only)


def an_edit_goes_one_record_at_a_time(patch):
    commit = editing._commit
    patch.setattr(
        editing, "_commit", lambda directory, records: [commit(directory, [record]) for record in records[::-1]]
    )


def the_counter_alone_gives_the_number(patch):
    patch.setattr(kit_identity, "last_numbers", lambda directory: (DataDirectory(directory).last_patient(), 0))


def the_copy_before_a_failed_one_is_trusted(patch):
    patch.setattr(on_stick, "forget", lambda directory: None)


def lost_sound_leaves_no_trace(patch):
    patch.setattr(PatientService, "follow", lambda *a: None)


def broken_invariants(seeds):
    for seed in seeds:
        try:
            invariants.run(seed)
        except AssertionError as broken:
            yield seed, str(broken)


# Each bug, a pattern for the complaint that it must cause, and the first seed to try.
BUGS = [
    (pre_roll_ignores_the_contact, r"recording \d+ holds the patients", 0),
    (only_a_lift_ends_the_last_patients_recording, r"recording \d+ holds the patients", 0),
    (an_examination_never_ends, r"examination \d+ holds the patients", 55),
    (a_volume_button_puts_off_the_question, r"examination \d+ holds the patients", 55),
    (the_next_examination_joins_the_last, r"examination \d+ holds the patients", 3),
    (the_last_recording_of_a_site_counts, "replaces the complete", 8),
    (a_lost_recording_is_called_saved, "is called saved", 0),
    (a_lost_mark_moves_to_the_continuation, "has moved", 0),
    (a_shortened_recording_is_not_sealed_again, "is left", 0),
    (the_lcd_judges_the_examination_alone, "the LCD clears .* has a murmur", 11),
    (the_outcome_ignores_missing_recordings, "clears .* has a murmur", 35),
    (a_full_stick_keeps_its_old_lists, "(patients.csv|a page) clears", 129),
    (one_recording_is_enough, "lacks a site", 0),
    (near_misses_have_no_figure, "murmur has no ground", 8),
    (age_changes_only_the_screen, "is fast", 18),
    (a_join_drops_a_label, "has lost a label", 3),
    (an_edit_goes_one_record_at_a_time, "half done|wrong recordings", 28),
    (the_counter_alone_gives_the_number, "is given twice", 1),
    (the_copy_before_a_failed_one_is_trusted, "a failed copy", 4),
    (lost_sound_leaves_no_trace, "has lost sound", 12),
]


@pytest.mark.parametrize(("introduce_bug", "complaint", "first_seed"), BUGS)
def test_the_simulation_catches_a_deliberate_bug(monkeypatch, introduce_bug, complaint, first_seed):
    """`first_seed` is known to reveal the bug. It only saves time, since later seeds are tried too."""
    introduce_bug(monkeypatch)
    assert any(re.search(complaint, broken) for _, broken in broken_invariants(range(first_seed, first_seed + 400)))
