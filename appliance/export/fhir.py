"""Writes one FHIR R4 bundle for each patient, for a clinic's record system.

A bundle is a transaction of PUTs, whose resource ids are derived from the patient's id. Importing it again therefore
updates the resources, and does not duplicate them.
"""

import json
import stat
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from appliance import DISCLAIMER
from appliance.analysis.findings import LUNG_SOUNDS
from appliance.export.destination import DestinationFolder
from appliance.patients import record
from appliance.patients.participant import Participant, ReviewedVisit
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit
from appliance.recordings.recording import Patient
from appliance.report import captions, history
from appliance.report.section import grounds_of, sections_of
from appliance.text.lungs import CRACKLES_CAUTION
from appliance.text.phrase import using_language
from appliance.text.plain import printable

FOLDER, SUFFIX = "fhir", ".fhir.json"
_NAMESPACE = uuid.UUID("5f0c8a57-3d0e-4b6c-9a41-7e2d6c1b8f93")  # random; changing it would change every resource's id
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


def has_bundles(destination: DestinationFolder) -> bool:
    """Whether the stick has bundles. Every later export must then update them, or they would show old outcomes."""
    return destination.kind(FOLDER) == stat.S_IFDIR


def write(destination: DestinationFolder, programme: Programme) -> None:
    """Write every patient's bundle, in English, and remove the bundles of patients who no longer exist."""
    with destination.inner(FOLDER) as folder, using_language("en"):
        wanted = {_file_name(visit.patient): visit for visit in programme.visits.values()}
        for name in folder.names():
            if name.startswith("patient_") and name.endswith(SUFFIX) and name not in wanted:
                folder.remove(name)
        for name, visit in wanted.items():
            text = json.dumps(bundle(visit, programme.participant_of(visit)), indent=1, ensure_ascii=False)
            folder.update(name, f"{text}\n".encode())


def withdraw(destination: DestinationFolder, visits: Iterable[Visit]) -> None:
    """Remove the bundles of these visits, which are out of date."""
    if has_bundles(destination):
        with destination.inner(FOLDER) as folder:
            for visit in visits:
                folder.remove(_file_name(visit.patient))


def bundle(visit: Visit, child: Participant) -> Json:
    """Return the bundle for one visit of a child."""
    patient, dated = visit.patient, captions.dated(visit)
    # A date from a clock that was never set is left out.
    moment = dated.local_time() if captions.date_source(dated) else None
    when = moment and moment.isoformat(timespec="seconds")
    about = {"subject": _reference(patient, "patient"), "encounter": _reference(patient, "encounter")}
    by_kit = {"effectiveDateTime": when, "device": _reference(patient, "kit")}
    resources = {
        "patient": _patient(
            patient, [reviewed.visit.patient for reviewed in child.visits if reviewed.visit.patient != patient]
        ),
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
        **{name: _observation(name, "final") | about | more for name, more in _doctors_result(child.own(visit))},
    }
    if visit.is_synthetic:
        resources = {name: {"meta": {"security": [_TEST_DATA]}, **resource} for name, resource in resources.items()}
    entries = [_entry(_id(patient, name), resource) for name, resource in resources.items()]
    return {"resourceType": "Bundle", "id": _id(patient, "bundle"), "type": "transaction", "entry": entries}


def _patient(patient: Patient, other_visits: list[Patient]) -> Json:
    """Return the Patient resource. The label and number have no `system`, being unique only within a school or kit."""
    local = {"stetho patient number": patient.number and patient.full_number, "label": patient.label}
    identifiers = [{"type": {"text": kind}, "value": printable(value)} for kind, value in local.items() if value]
    return {
        "resourceType": "Patient",
        "identifier": [_identifier(patient), *identifiers],
        "link": [{"other": {"identifier": _identifier(other)}, "type": "seealso"} for other in other_visits],
    }


def _findings(visit: Visit) -> Iterator[tuple[str, Json]]:
    """Yield the name and the fields of each of the kit's observations.

    Whatever the kit could not judge is given as unknown, and never as absent.
    """
    assessment, age_group = visit.assessment, visit.patient.age_group
    grounds = [line.text for line in grounds_of(visit, sections_of(visit))]
    remarks = [*grounds, *([f"Age group: {age_group}"] if age_group else []), DISCLAIMER]
    flags = [{"code": _concept("flag"), "valueCodeableConcept": _concept(flag)} for flag in assessment.flags]
    yield (
        "screening outcome",
        {"valueCodeableConcept": _concept(assessment.outcome), "component": flags, **_notes(remarks)},
    )
    if not assessment.is_of_lungs_only:
        yield "heart rate", _rate(assessment.heart_rate_bpm, "beats/minute")
        codes = {ground.code for ground in assessment.grounds}
        yield "murmur", _verdict("murmur" in assessment.flags, assessment.rules_out("murmur"))
        is_regular = assessment.rhythm == "regular" and not codes & {"unconfirmed rhythm", "doubtful pause"}
        yield "irregular rhythm", _verdict("rhythm" in assessment.flags, is_regular)
    if assessment.rate_after_rest_bpm:
        yield "heart rate after rest", _rate(assessment.rate_after_rest_bpm, "beats/minute") | _notes(["After rest"])
    if assessment.breaths_per_min:
        yield "breathing rate", _rate(assessment.breaths_per_min, "breaths/minute")
    for kind in LUNG_SOUNDS if assessment.lungs else ():
        cautions = [CRACKLES_CAUTION()] if kind == "crackles" else []
        yield kind, _verdict(kind in assessment.flags, assessment.rules_out(kind)) | _notes(cautions)


def _doctors_result(reviewed: ReviewedVisit) -> Iterator[tuple[str, Json]]:
    """Yield the observation for the doctors' answers, if any. Conflicting results become components, with no value."""
    if not reviewed.answers:
        return
    results = list(map(_concept, reviewed.results))
    components = [("doctor's opinion", _concept(opinion)) for opinion in reviewed.opinions]
    if len(results) > 1:
        components += [("doctor's result", result) for result in results]
    fields = {
        "valueCodeableConcept": results[0] if len(results) == 1 else None,
        "component": [{"code": _concept(name), "valueCodeableConcept": value} for name, value in components],
        **_notes([answer.text for answer in history.answers_of(reviewed)]),
    }
    yield "doctor's result", fields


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
    if is_present or is_absent:
        return {"valueCodeableConcept": _concept("present" if is_present else "absent")}
    return _unknown()


def _unknown() -> Json:
    return {"dataAbsentReason": {"coding": [{"system": _HL7 + "data-absent-reason", "code": "unknown"}]}}


def _notes(texts: list[str]) -> Json:
    return {"note": [{"text": text} for text in texts]}


def _concept(name: str) -> Json:
    """Return a CodeableConcept. A name that has no standard code gets a code in stetho's own system."""
    system, code, display = _CODES.get(name, (_OWN_CODES, name.replace("'", "").replace(" ", "-"), name))
    return {"coding": [{"system": system, "code": code, "display": display}], "text": name}


def _entry(resource_id: str, resource: Json) -> Json:
    """Return a bundle's entry. Empty fields are dropped, because FHIR allows neither null nor an empty list."""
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
