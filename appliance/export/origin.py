"""What an export copies from: a kit's data directory, or an earlier export."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StethoError
from appliance.patients import register
from appliance.patients.labels import LABEL_JOINER, label_key
from appliance.patients.record import each_record, read_records
from appliance.patients.register import Records
from appliance.patients.visit import Visit
from appliance.recordings.stored import StoredRecording


@dataclass(frozen=True)
class Origin:
    directory: Path
    is_stick: bool
    found: list[StoredRecording]

    @classmethod
    def read(cls, directory: Path) -> "Origin":
        return cls(directory, register.is_stick(directory), register.read_recordings(directory))

    def records(self, patient_ids: Iterable[str] = (), recordings: Collection[str] = ()) -> Records:
        """Those of its own recordings, and at least those of the patients and recordings that the destination has."""
        if self.is_stick:
            return read_records(self.directory)
        # After a split, a recording that only the stick still holds may belong to a patient whom it has never heard of.
        owners = [
            one.patient.id for one in each_record(self.directory) if any(r.name in recordings for r in one.recordings)
        ]
        return register.records_for(self.directory, self.found, (*patient_ids, *owners))

    def visits(self, records: Records) -> list[Visit]:
        return register.assemble(self.directory, records, self.found)

    def patient_ids(self, wanted: str) -> set[str]:
        """By number or label. `#7` is always a number."""
        known = [visit.patient for visit in self.visits(self.records()) if visit.patient.number and visit.present]
        digits = label_key(wanted).removeprefix("#").lstrip("0")
        matches = [one for one in known if digits in (str(one.number), label_key(one.full_number))]
        if not (matches and label_key(wanted).startswith("#")):
            labelled = ((one, (one.label, *one.label.split(LABEL_JOINER))) for one in known if one.label)
            matches += [one for one, labels in labelled if label_key(wanted) in map(label_key, labels)]
        has_kits = len({one.kit_id for one in matches}) > 1
        ordered = sorted(matches, key=lambda one: one.number or 0)
        numbers = list(dict.fromkeys(f"#{one.full_number if has_kits else one.number}" for one in ordered))
        if not numbers:
            raise StethoError(f'No patient has the number or label "{wanted}". `stetho list` shows them.')
        if len(numbers) > 1:
            named = ", ".join(numbers)
            raise StethoError(f"\"{wanted}\" fits the patients {named}. Choose one, as in --patient '{numbers[0]}'.")
        return {one.id for one in matches}
