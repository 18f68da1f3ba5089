"""Analyses the files of all of a person's sites, and combines their findings into one outcome."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike

from appliance.analysis.analyzer import check_organ
from appliance.analysis.findings import Findings
from appliance.constants import AGE_GROUPS, AgeGroup, Organ, Site
from appliance.errors import StethoError
from appliance.patients import register
from appliance.patients.grounds import SiteResult
from appliance.patients.outcome import Assessment, assess
from appliance.patients.people import PeopleFinder, PersonSites
from appliance.patients.visit import Visit
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.paths import listings
from appliance.recordings.sources import SoundSource, open_source
from appliance.recordings.stored import SOUND_DAMAGES, StoredRecording
from appliance.text.plain import printable


@dataclass(frozen=True)
class SiteFindings:
    """The result for one file. A damaged recording whose sound can still be read has both findings and an error."""

    file: str
    site: Site | None  # from a guided examination, or from the file's name
    findings: Findings | None = None
    error: str | None = None


@dataclass(frozen=True)
class ExamFindings(Assessment):
    """A person's outcome, with the findings of each site. It is not a diagnosis."""

    patient: str | None
    age_group: AgeGroup | None
    sites: tuple[SiteFindings, ...]
    missing_sites: tuple[Site, ...]  # not recorded, interrupted, or whose recording is missing
    skipped: tuple[str, ...]  # files in the folder that hold no sound
    kit_id: str | None = None  # of the kit that gave the patient's number


def analyze_exam(
    path: str | PathLike[str],
    *,
    age_group: AgeGroup | None = None,
    channel: int | None = None,
    ecg_channel: int | None = None,
    method: str = "model",
    sample_rate_hz: float | None = None,
    force_rate: bool = False,
    organ: Organ = "heart",
) -> ExamFindings:
    """Return one outcome for a person.

    `path` is a folder with the files of one person's sites, or any of a patient's recordings, which then stands for all
    of that patient's recordings. `organ` applies only to plain files, because a kit's recordings state their organ.
    """
    if age_group is not None and age_group not in AGE_GROUPS:
        raise StethoError(f"There is no age group {age_group!r}. The groups are: {', '.join(AGE_GROUPS)}.")
    check_organ(organ)
    *_, found = listings(os.fspath(path))
    person = PeopleFinder(organ).one_in(found)
    if problem := found.problem or person.problem:
        raise StethoError(problem)
    opener = partial(
        open_source, channel=channel, ecg_channel=ecg_channel, sample_rate_hz=sample_rate_hz, force_rate=force_rate
    )
    return analyze_person(person, opener, method, age_group)


def analyze_person(
    person: PersonSites, opener: Callable[[str], SoundSource], method: str, age_group: AgeGroup | None
) -> ExamFindings:
    """Analyse each of the person's files, and assess the results.

    A site that cannot be read stays in `sites` with its error, and rules out the outcome `nothing found`.
    """

    def analyse_site(file: str, site: Site | None = None) -> SiteFindings:
        try:
            return SiteFindings(file, site, analyze_source(opener(file), method=method, organ=person.organ))
        except StethoError as error:
            if not person.visit and person.files == [person.name]:
                raise  # the user named a single file, so its error is the whole result
            return SiteFindings(file, site, error=printable(str(error)))

    if person.visit:
        visit, sites = _reanalysed(person.visit, analyse_site)
        age_group = visit.patient.age_group or age_group
        assessment = replace(visit, patient=replace(visit.patient, age_group=age_group)).assessment
    else:
        sites = tuple(analyse_site(file, site) for file, site in person.plain)
        results = [
            SiteResult(
                found.file,
                found.site,
                found.findings,
                fault="damaged" if found.error else None,
                is_unnamed_site=not found.site,
                organ=person.organ,
            )
            for found in sites
        ]
        assessment = assess(results, age_group)
    return ExamFindings(
        **vars(assessment),
        patient=person.visit.patient.name if person.visit else person.label,
        age_group=age_group,
        sites=sites,
        missing_sites=assessment.sites_with("not recorded", "broken off", "missing"),
        skipped=person.skipped,
        kit_id=person.visit.patient.kit_id if person.visit else None,
    )


def _reanalysed(
    visit: Visit, analyse_site: Callable[[str, Site | None], SiteFindings]
) -> tuple[Visit, tuple[SiteFindings, ...]]:
    """Return the visit with new findings, and the results of the recordings that count towards its outcome.

    A recording whose sound is damaged or missing keeps the findings that were stored while it was whole.
    """
    sites: dict[str, SiteFindings] = {}

    def reanalyse(stored: StoredRecording) -> StoredRecording:
        stored = register.with_sound_verified(stored)
        sites[stored.name] = site = analyse_site(str(stored.folder), stored.metadata.site)
        if site.error:
            return replace(stored, state="damaged", damage=stored.damage or "sound changed")
        return stored if stored.damage in SOUND_DAMAGES and stored.findings else stored.with_findings(site.findings)

    visit = visit.with_each(reanalyse)
    counted = []
    for chain in visit.counted:
        for stored in chain:
            site = sites.get(stored.name) or SiteFindings(str(stored.folder), stored.metadata.site)
            problem = stored.problem or (stored.damage and f"{stored.folder} is damaged: {stored.damage}.")
            counted.append(replace(site, error=site.error or (problem and printable(problem))))
    return visit, tuple(counted)
