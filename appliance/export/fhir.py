"""One FHIR R4 bundle for each patient, for a clinic's record system.

A bundle is a transaction of PUTs whose ids follow from the patient's, so importing it again updates and adds nothing.
"""

import json
import stat
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from appliance import DISCLAIMER
from appliance.analysis.findings import LUNG_SOUNDS
from appliance.export.destination import Folder
from appliance.patients import record
from appliance.patients.participant import Participant, ReviewedVisit
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit
from appliance.recordings.recording import Patient
from appliance.report import captions, history
from appliance.report.section import grounds_of, sections_of
from appliance.text.lungs import CRACKLES_CAUTION
from appliance.text.phrase import speaking
from appliance.text.plain import printable

FOLDER, SUFFIX = "fhir", ".fhir.json"
_NAMESPACE = uuid.UUID("5f0c8a57-3d0e-4b6c-9a41-7e2d6c1b8f93")  # random, and never to be changed
_OWN_CODES = f"urn:uuid:{_NAMESPACE}"
_LOINC, _SNOMED, _UCUM = "http://loinc.org", "http://snomed.info/sct", "http://unitsofmeasure.org"
_HL7 = "http://terminology.hl7.org/CodeSystem/"
_TEST_DATA = {"system": _HL7 + "v3-ActReason", "code": "HTEST", "display": "test health data"}
_CODES = {
    "heart rate": (_LOINC, "8867-4", "Heart rate"),
    "heart rate after rest": (_LOINC, "8867-4", "Heart rate"),
    "breathing rate": (_LOINC, "9279-1", "Respiratory rate"),
    "murmur": (_SNOMED, "88610006", "Heart murmur"),
    "irregular rhythm": (_SNOMED, "361137007", "Irregular heart beat"),
    "wheeze": (_SNOMED, "56018004", "Wheezing"),
    "crackles": (_SNOMED, "48409008", "Respiratory crackles"),
    "present": (_SNOMED, "52101004", "Present"),
    "absent": (_SNOMED, "2667000", "Absent"),
    "heart disease": (_SNOMED, "56265001", "Heart disease"),
    "lung disease": (_SNOMED, "19829001", "Disorder of lung"),
}

Json = dict[str, Any]


def is_kept(destination: Folder) -> bool:
    """A stick that has bundles gets them anew with each export, or they would come to show old outcomes."""
    return destination.kind(FOLDER) == stat.S_IFDIR


def write(destination: Folder, programme: Programme) -> None:
    with destination.inner(FOLDER) as folder, speaking("en"):
        wanted = {_file_name(visit.patient): visit for visit in programme.visits.values()}
        for name in folder.names():
            if name.startswith("patient_") and name.endswith(SUFFIX) and name not in wanted:
                folder.remove(name)
        for name, visit in wanted.items():
            text = json.dumps(bundle(visit, programme.participant_of(visit)), indent=1, ensure_ascii=False)
            folder.update(name, f"{text}\n".encode())


def withdraw(destination: Folder, visits: Iterable[Visit]) -> None:
    if is_kept(destination):
        with destination.inner(FOLDER) as folder:
            for visit in visits:
                folder.remove(_file_name(visit.patient))


def bundle(visit: Visit, child: Participant) -> Json:
    patient, dated = visit.patient, captions.dated(visit)
    # A date from a clock that was never set is left out.
    moment = dated.local_time() if captions.date_source(dated) else None
    when = moment and moment.isoformat(timespec="seconds")
    about = {"subject": _reference(patient, "patient"), "encounter": _reference(patient, "encounter")}
    by_kit = {"effectiveDateTime": when, "device": _reference(patient, "kit")}
    resources = {
        "patient": _patient(patient, [one.visit.patient for one in child.visits if one.visit.patient != patient]),
        "kit": {
            "resourceType": "Device",
            "deviceName": [{"name": f"stetho {captions.kit_name(dated)}".strip(), "type": "user-friendly-name"}],
            "note": [{"text": DISCLAIMER}],
        },
        "encounter": {
            "resourceType": "Encounter",
            "status": "finished",
            "class": {"system": _HL7 + "v3-ActCode", "code": "FLD", "display": "field"},
            "subject": about["subject"],
            "period": when and {"start": when},
        },
        **{name: _observation(name, "preliminary") | about | by_kit | more for name, more in _findings(visit)},
        **{name: _observation(name, "final") | about | more for name, more in _doctors(child.own(visit))},
    }
    if visit.is_synthetic:
        resources = {name: {"meta": {"security": [_TEST_DATA]}, **resource} for name, resource in resources.items()}
    entries = [_entry(_id(patient, name), resource) for name, resource in resources.items()]
    return {"resourceType": "Bundle", "id": _id(patient, "bundle"), "type": "transaction", "entry": entries}


def _patient(patient: Patient, other_visits: list[Patient]) -> Json:
    """A label or a number is unique only within one school or kit, so neither has a system."""
    local = {"stetho patient number": patient.number and patient.full_number, "label": patient.label}
    identifiers = [{"type": {"text": kind}, "value": printable(value)} for kind, value in local.items() if value]
    return {
        "resourceType": "Patient",
        "identifier": [_identifier(patient), *identifiers],
        "link": [{"other": {"identifier": _identifier(other)}, "type": "seealso"} for other in other_visits],
    }


def _findings(visit: Visit) -> Iterator[tuple[str, Json]]:
    """What the kit could not judge is given as unknown, and never as absent."""
    found, age_group = visit.assessment, visit.patient.age_group
    grounds = [line.text for line in grounds_of(visit, sections_of(visit))]
    remarks = [*grounds, *([f"Age group: {age_group}"] if age_group else []), DISCLAIMER]
    flags = [{"code": _concept("flag"), "valueCodeableConcept": _concept(flag)} for flag in found.flags]
    yield "screening outcome", {"valueCodeableConcept": _concept(found.outcome), "component": flags, **_notes(remarks)}
    if not found.is_of_lungs_only:
        yield "heart rate", _rate(found.heart_rate_bpm, "beats/minute")
        doubts = {one.code for one in found.grounds}
        yield "murmur", _verdict("murmur" in found.flags, found.rules_out("murmur"))
        is_regular = found.rhythm == "regular" and not doubts & {"unconfirmed rhythm", "doubtful pause"}
        yield "irregular rhythm", _verdict("rhythm" in found.flags, is_regular)
    if found.rate_after_rest_bpm:
        yield "heart rate after rest", _rate(found.rate_after_rest_bpm, "beats/minute") | _notes(["After rest"])
    if found.breaths_per_min:
        yield "breathing rate", _rate(found.breaths_per_min, "breaths/minute")
    for kind in LUNG_SOUNDS if found.lungs else ():
        cautions = [CRACKLES_CAUTION()] if kind == "crackles" else []
        yield kind, _verdict(kind in found.flags, found.rules_out(kind)) | _notes(cautions)


def _doctors(reviewed: ReviewedVisit) -> Iterator[tuple[str, Json]]:
    """Results that conflict are each a component, and none of them is the value."""
    if reviewed.answers:
        results = list(map(_concept, reviewed.results))
        parts = [("doctor's opinion", _concept(one)) for one in reviewed.opinions]
        parts += [("doctor's result", one) for one in results if results[1:]]
        yield (
            "doctor's result",
            {
                "valueCodeableConcept": results[0] if len(results) == 1 else None,
                "component": [{"code": _concept(name), "valueCodeableConcept": value} for name, value in parts],
                **_notes([one.text for one in history.answers_of(reviewed)]),
            },
        )


def _observation(name: str, status: str) -> Json:
    category = {"system": _HL7 + "observation-category", "code": "vital-signs" if "rate" in name else "exam"}
    return {
        "resourceType": "Observation",
        "status": status,
        "category": [{"coding": [category]}],
        "code": _concept(name),
    }


def _rate(per_minute: float | None, unit: str) -> Json:
    if per_minute is None:
        return _unknown()
    return {"valueQuantity": {"value": per_minute, "unit": unit, "system": _UCUM, "code": "/min"}}


def _verdict(is_present: bool, is_absent: bool) -> Json:
    return (
        {"valueCodeableConcept": _concept("present" if is_present else "absent")}
        if is_present or is_absent
        else _unknown()
    )


def _unknown() -> Json:
    return {"dataAbsentReason": {"coding": [{"system": _HL7 + "data-absent-reason", "code": "unknown"}]}}


def _notes(texts: list[str]) -> Json:
    return {"note": [{"text": text} for text in texts]}


def _concept(name: str) -> Json:
    """With a code of our own where there is no standard one."""
    system, code, display = _CODES.get(name, (_OWN_CODES, name.replace("'", "").replace(" ", "-"), name))
    return {"coding": [{"system": system, "code": code, "display": display}], "text": name}


def _entry(resource_id: str, resource: Json) -> Json:
    """FHIR allows neither null nor an empty list."""
    kind = resource["resourceType"]
    filled = {"resourceType": kind, "id": resource_id} | {name: value for name, value in resource.items() if value}
    request = {"method": "PUT", "url": f"{kind}/{resource_id}"}
    return {"fullUrl": f"urn:uuid:{resource_id}", "resource": filled, "request": request}


def _id(patient: Patient, name: str) -> str:
    return str(uuid.uuid5(_NAMESPACE, f"{record.file_name(patient.id)} {name}"))


def _reference(patient: Patient, name: str) -> Json:
    return {"reference": f"urn:uuid:{_id(patient, name)}"}


def _identifier(patient: Patient) -> Json:
    return {"system": "urn:ietf:rfc:3986", "value": _reference(patient, "patient")["reference"]}


def _file_name(patient: Patient) -> str:
    return f"patient_{patient.number or 0:06}_{_id(patient, 'bundle')[:8]}{SUFFIX}"
