"""Keeps its own account of every patient in the simulation, and holds each outcome that is shown against it."""

import csv
from collections import Counter
from contextlib import suppress

from appliance.constants import SITES
from appliance.errors import StethoError
from appliance.patients import editing, record
from appliance.recordings import catalog, on_stick
from appliance.recordings.progress import Progress
from appliance.recordings.recording import load
from appliance.ui import events
from appliance.ui.pages.result import ResultPage
from appliance.ui.screen.views import Choices, Message, NumberCard
from tests.recordings.stored import visits
from tests.simulation.chests import MURMUR

_SCHOOL_AGE_FASTEST_BPM = 123


class Witness:
    def __init__(self):
        self.owners, self.findings, self.sites = {}, {}, {}  # by recording; an owner is a patient's number
        self.age_groups, self.labels, self.ids = {}, {}, {}  # by patient's number
        self.spoiled, self.lost_records = set(), set()  # recordings, and patients
        self.shown = Counter()  # how often each outcome was checked
        self.joined, self.listed = set(), ()  # patients who were given another's recordings, and the LCD's last list

    def watchers(self, world):
        """Stand-ins for the functions that change a record, which do the same and take note."""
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
            self.age_groups[patient.number] = None  # either may hold, if the power fails now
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
        """The user has set it, whatever the kit does about that."""
        self._just_aged[patient.number] = patient.age_group

    def analysed(self, folder, findings):
        number = int(folder.name)
        with suppress(StethoError):
            notes = load(folder, brief=True)
            if number not in self.findings and notes.patient_number:
                self.owners.setdefault(number, notes.patient_number)
                self.age_groups.setdefault(notes.patient_number, notes.age_group)
                self.findings[number], self.ids[notes.patient_id] = findings, notes.patient_number
                self.sites[number] = notes.site if notes.ended in ("site complete", "site kept") else None
                if notes.whose().label and notes.patient_number not in self.labels:
                    self.labels[notes.patient_number] = {notes.whose().label}

    def spoil_record(self, world, stored):
        """It is cut short, or it vanishes."""
        path = world.directory / record.RECORDS_FOLDER / record.file_name(stored.recording.patient_id or "")
        if path.exists() and not record.unfinished_change(world.directory):
            self.lost_records.add(stored.recording.patient_number)
            path.write_text("{") if world.chance.random() < 0.5 else path.unlink()

    def saw(self, world, event):
        """After each event from the disk."""
        state, screen = world.state, world.screen
        if (
            isinstance(state.page, ResultPage)
            and isinstance(screen.body, NumberCard)
            and "Saved" in screen.body.headline
        ):
            assert state.stopped[-1].saved, "the result page calls an unsaved recording saved"
        for one in state.stopped if isinstance(event, Progress) else ():
            if one.serial == event.serial and one.saved and world.is_untouched(one):
                assert world.is_on_disk(one), f"recording {one.serial} is called saved, and is not on the disk"
        said = str((screen.banner, screen.body if isinstance(screen.body, NumberCard | Choices | Message) else ""))
        for problem in state.problems:
            if problem.lost and ("Not saved" in said or "Partly saved" in said):
                world.wanted[problem.lost.serial].loss_shown = True
        self._lossy |= {one.patient.number for one in state.stopped if one.progress and one.progress.lost_s}
        if isinstance(event, events.VisitLoaded) and isinstance(card := screen.body, NumberCard) and card.footer:
            outcome = "flagged" if card.stressed else card.headline.lower()
            assert outcome == "nothing found" or card.text, f"the LCD gives patient {card.number} no ground"
            self._check(card.number, outcome, "the LCD", self._just_aged.get(card.number), self._lossy)
        if isinstance(event, events.PatientsListed):
            self.listed = event.patients
            for one in event.patients:
                number = one.patient.number
                self._check(number, one.outcome, "the kit's list", self._just_aged.get(number), self._lossy)
        if isinstance(event, events.PatientsJoined) and event.patient.number not in self.lost_records:
            self._just_aged.pop(event.patient.number, None)

    def copied(self, world, *, failed):
        """After each export that the power lasted for, whatever came of it."""
        if failed and not isinstance(world.fault, int):
            trusted = on_stick.copied(world.directory, catalog.read_all(world.directory))
            assert not trusted, "a failed copy leaves recordings to be deleted as copied"
        for row in self.table(world):
            self._check(int(row["patient_number"] or 0), row["outcome"], "patients.csv")
            assert row["rate_after_rest_bpm"] or bool(row["summary"]) == (row["outcome"] != "nothing found"), (
                f"patient {row['patient']} has no ground"
            )
        for page in (*world.stick.glob("*/*/examination.html"), *world.stick.glob("*/*/patient.html")):
            number, outcome = page.read_text().split(",")
            self._check(int(number) if number.isdecimal() else None, outcome, "a page")

    def table(self, world):
        with suppress(FileNotFoundError), (world.stick / "stetho/patients.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))
        return []

    def _check(self, patient, outcome, where, age_group=None, lossy=()):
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
        """`moved` gives the new owner of each recording that is to move."""
        try:
            return change()
        finally:
            patients = (*record.read_records(world.directory).values(), *visits(world.directory))
            now = {one.number: listing.patient.number for listing in patients for one in listing.recordings}
            known = [n for n in moved if n in now and not (n in self.spoiled and self.owners[n] in self.lost_records)]
            done = {now[number] == moved[number] for number in known}
            assert len(done) < 2, "an edit is left half done"
            if done == {True}:
                self.owners |= moved
                take_note()
