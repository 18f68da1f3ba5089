"""What an export copies from: a kit's data directory, or an earlier export."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StethoError
from appliance.patients import register
from appliance.patients.labels import label_key, label_keys
from appliance.patients.record import each_record, read_records
from appliance.patients.register import Records
from appliance.patients.visit import Visit
from appliance.recordings.stored import StoredRecording


@dataclass(frozen=True)
class ExportSource:
    """The directory that is exported, with the recordings that were found in it."""

    directory: Path
    is_stick: bool
    found: list[StoredRecording]

    @classmethod
    def read(cls, directory: Path) -> "ExportSource":
        return cls(directory, register.is_stick(directory), register.read_recordings(directory))

    def records(self, patient_ids: Iterable[str] = (), recordings: Collection[str] = ()) -> Records:
        """Read the records of the source's recordings, and of the patients and recordings that the destination has."""
        if self.is_stick:
            return read_records(self.directory)
        # After a split, a recording that is now only on the stick may belong to a patient whom the stick does not have.
        owners = [
            record.patient.id
            for record in each_record(self.directory)
            if any(listed.name in recordings for listed in record.recordings)
        ]
        return register.records_for(self.directory, self.found, (*patient_ids, *owners))

    def visits(self, records: Records) -> list[Visit]:
        return register.assemble(self.directory, records, self.found)

    def patient_ids(self, wanted: str) -> set[str]:
        """Return the ids of the patient with this number or label. `#7` means number 7, if there is such a patient.

        Raises StethoError if no patient matches, or if patients with different numbers do.
        """
        known = [visit.patient for visit in self.visits(self.records()) if visit.patient.number and visit.present]
        key = label_key(wanted)
        digits = key.removeprefix("#").lstrip("0")
        matches = [patient for patient in known if digits in (str(patient.number), label_key(patient.full_number))]
        if not (matches and key.startswith("#")):
            matches += [patient for patient in known if patient.label and key in label_keys(patient.label)]
        has_kits = len({patient.kit_id for patient in matches}) > 1
        ordered = sorted(matches, key=lambda patient: patient.number or 0)
        numbers = list(dict.fromkeys(f"#{patient.full_number if has_kits else patient.number}" for patient in ordered))
        if not numbers:
            raise StethoError(f'No patient has the number or label "{wanted}". `stetho list` shows them.')
        if len(numbers) > 1:
            named = ", ".join(numbers)
            raise StethoError(f"\"{wanted}\" fits the patients {named}. Choose one, as in --patient '{numbers[0]}'.")
        return {patient.id for patient in matches}
