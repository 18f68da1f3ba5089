"""Keeps an independent account of every patient in the simulation, and checks each outcome that is shown against it."""

import csv
from collections import Counter
from contextlib import suppress

from appliance.constants import SITES
from appliance.errors import StethoError
from appliance.patients import editing, record
from appliance.recordings import catalog, on_stick
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import load
from appliance.ui import events
from appliance.ui.pages.result import ResultPage
from appliance.ui.screen.views import Choices, Message, NumberCard
from tests.recordings.stored import visits
from tests.simulation.chests import MURMUR

_SCHOOL_AGE_FASTEST_BPM = 123


class Oracle:
    """Is told what really happens, and raises AssertionError when the kit shows something that contradicts it."""

    def __init__(self):
        self.owners, self.findings, self.sites = {}, {}, {}  # by recording number; an owner is a patient's number
        self.age_groups, self.labels = {}, {}  # by patient's number
        self.ids = {}  # each patient's number, by id
        self.spoiled = set()  # the recordings that were damaged on purpose
        self.lost_records = set()  # the patients whose records were damaged on purpose
        self.shown = Counter()  # how often each outcome was checked
        self.joined = set()  # the patients who were given another patient's recordings
        self.listed = ()  # the last list of patients on the LCD

    def watchers(self, world):
        """Returns wrappers for the functions that edit a record, with their names. They also note each edit."""
        join, split, set_field = editing.join, editing.split, editing.set_field

        def joined(directory, patient_id, earlier_id):
            later, earlier = self._number(world, patient_id), self._number(world, earlier_id)
            moved = {number: earlier for number, owner in self.owners.items() if owner == later}
            groups = {self.age_groups.get(later), self.age_groups.get(earlier)} - {None}

            def take_note():
                self.age_groups[earlier] = groups.pop() if len(groups) == 1 else None
                self.joined.add(earlier)
                self.labels.setdefault(earlier, set()).update(self.labels.pop(later, ()))
                self.lost_records |= {earlier} if later in self.lost_records else set()

            return self._all_or_nothing(world, moved, take_note, lambda: join(directory, patient_id, earlier_id))

        def was_split(directory, patient_id, first, second):
            whose = self._number(world, patient_id)
            moved = {n: second.number for n, owner in self.owners.items() if owner == whose and n >= first}

            def take_note():
                self.age_groups[second.number] = self.age_groups.get(whose)
                self.lost_records |= {second.number} if whose in self.lost_records else set()

            self._all_or_nothing(world, moved, take_note, lambda: split(directory, patient_id, first, second))

        def edited(directory, patient, field):
            if field != "age_group":
                return set_field(directory, patient, field)
            self._just_aged.pop(patient.number, None)
            self.age_groups[patient.number] = None  # if the power fails now, either value is acceptable
            set_field(directory, patient, field)
            self.age_groups[patient.number] = patient.age_group
            return None

        return [
            ("appliance.patients.editing.join", joined),
            ("appliance.patients.editing.split", was_split),
            ("appliance.patients.editing.set_field", edited),
        ]

    def switched_on(self, world):
        self._lossy, self._just_aged = set(), {}
        number = world.state.current.patient.number
        assert number not in self.owners.values(), f"the number {number} is given twice"

    def aged(self, patient):
        """Notes that the user has set an age group, whether or not the kit stores it."""
        self._just_aged[patient.number] = patient.age_group

    def analysed(self, folder, findings):
        number = int(folder.name)
        with suppress(StethoError):
            metadata = load(folder, brief=True)
            if number not in self.findings and metadata.patient_number:
                self.owners.setdefault(number, metadata.patient_number)
                self.age_groups.setdefault(metadata.patient_number, metadata.age_group)
                self.findings[number], self.ids[metadata.patient_id] = findings, metadata.patient_number
                self.sites[number] = metadata.site if metadata.ended in ("site complete", "site kept") else None
                if metadata.named_patient().label and metadata.patient_number not in self.labels:
                    self.labels[metadata.patient_number] = {metadata.named_patient().label}

    def spoil_record(self, world, stored):
        """Truncates or deletes the record of a recording's patient."""
        path = world.directory / record.RECORDS_FOLDER / record.file_name(stored.recording.patient_id or "")
        if path.exists() and not record.unfinished_change(world.directory):
            self.lost_records.add(stored.recording.patient_number)
            path.write_text("{") if world.chance.random() < 0.5 else path.unlink()

    def saw(self, world, event):
        """Checks the screen after each event from the storage service."""
        state, screen = world.state, world.screen
        if (
            isinstance(state.page, ResultPage)
            and isinstance(screen.body, NumberCard)
            and "Saved" in screen.body.headline
        ):
            assert state.stopped[-1].saved, "the result page calls an unsaved recording saved"
        for recording in state.stopped if isinstance(event, JobProgress) else ():
            if recording.serial == event.serial and recording.saved and world.is_untouched(recording):
                assert world.is_on_disk(recording), (
                    f"recording {recording.serial} is called saved, and is not on the disk"
                )
        said = str((screen.banner, screen.body if isinstance(screen.body, NumberCard | Choices | Message) else ""))
        for problem in state.problems:
            if problem.lost and ("Not saved" in said or "Partly saved" in said):
                world.wanted[problem.lost.serial].loss_shown = True
        self._lossy |= {
            recording.patient.number for recording in state.stopped if recording.progress and recording.progress.lost_s
        }
        if isinstance(event, events.VisitLoaded) and isinstance(card := screen.body, NumberCard) and card.footer:
            outcome = "flagged" if card.emphasised else card.headline.lower()
            assert outcome == "nothing found" or card.text, f"the LCD gives patient {card.number} no ground"
            self._check(card.number, outcome, "the LCD", self._just_aged.get(card.number), self._lossy)
        if isinstance(event, events.PatientsListed):
            self.listed = event.patients
            for summary in event.patients:
                number = summary.patient.number
                self._check(number, summary.outcome, "the kit's list", self._just_aged.get(number), self._lossy)
        if isinstance(event, events.PatientsJoined) and event.patient.number not in self.lost_records:
            self._just_aged.pop(event.patient.number, None)

    def copied(self, world, *, failed):
        """Checks the stick after each export that a power cut did not interrupt, even if it failed."""
        if failed and not isinstance(world.fault, int):
            trusted = on_stick.copied(world.directory, catalog.read_all(world.directory))
            assert not trusted, "a failed copy leaves recordings to be deleted as copied"
        for row in self.table(world):
            self._check(int(row["patient_number"] or 0), row["outcome"], "patients.csv")
            needs_ground = row["outcome"] != "nothing found"
            is_explained = row["rate_after_rest_bpm"] or bool(row["summary"]) == needs_ground
            assert is_explained, f"patient {row['patient']} has no ground"
        for page in (*world.stick.glob("*/*/examination.html"), *world.stick.glob("*/*/patient.html")):
            number, outcome = page.read_text().split(",")
            self._check(int(number) if number.isdecimal() else None, outcome, "a page")

    def table(self, world):
        with suppress(FileNotFoundError), (world.stick / "stetho/patients.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))
        return []

    def _check(self, patient, outcome, where, age_group=None, lossy=()):
        """Checks that a patient whose outcome is "nothing found" really has no reason to be flagged or doubted."""
        self.shown[outcome] += 1
        if outcome != "nothing found":
            return
        theirs = [number for number, owner in self.owners.items() if owner == patient]
        cleared = f"{where} clears patient {patient}, who"
        assert not any(self.findings[number].murmur == MURMUR for number in theirs), f"{cleared} has a murmur"
        assert {self.sites[number] for number in theirs} >= set(SITES["heart"]), f"{cleared} lacks a site"
        assert patient not in lossy, f"{cleared} has lost sound"
        rates_bpm = [rate for number in theirs if (rate := self.findings[number].heart_rate_bpm)]
        is_fast = round(min(rates_bpm)) > _SCHOOL_AGE_FASTEST_BPM
        assert not (is_fast and (age_group or self.age_groups.get(patient)) == "school age"), f"{cleared} is fast"

    def _number(self, world, patient_id):
        return self.ids.get(patient_id) or next(
            (visit.patient.number for visit in visits(world.directory) if visit.patient.id == patient_id), None
        )

    def _all_or_nothing(self, world, moved, take_note, change):
        """Makes a change, and checks that all or none of its recordings moved. `moved` gives their new owners."""
        try:
            return change()
        finally:
            patients = (*record.read_records(world.directory).values(), *visits(world.directory))
            now = {stored.number: listing.patient.number for listing in patients for stored in listing.recordings}
            known = [n for n in moved if n in now and not (n in self.spoiled and self.owners[n] in self.lost_records)]
            done = {now[number] == moved[number] for number in known}
            assert len(done) < 2, "an edit is left half done"
            if done == {True}:
                self.owners |= moved
                take_note()
