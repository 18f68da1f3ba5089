"""One answer for a person, from all their sites analysed anew."""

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
from appliance.patients.visit import Visit, notes_of
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.paths import listings
from appliance.recordings.sources import Source, open_source
from appliance.recordings.stored import SOUND_DAMAGES, StoredRecording
from appliance.text.plain import printable


@dataclass(frozen=True)
class SiteFindings:
    """One that is damaged and can still be heard has both findings and an error."""

    file: str
    site: Site | None  # from a guided examination, or from the file's name
    findings: Findings | None = None
    error: str | None = None


@dataclass(frozen=True)
class ExamFindings(Assessment):
    """It is no diagnosis."""

    patient: str | None
    age_group: AgeGroup | None
    sites: tuple[SiteFindings, ...]
    missing_sites: tuple[Site, ...]  # that were left out, or broke off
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
    """One answer from a folder of a person's sites, or from all the recordings of the patient that one is of.

    `organ` is that of plain files. A kit's recordings say which they hold.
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
    person: PersonSites, opener: Callable[[str], Source], method: str, age_group: AgeGroup | None
) -> ExamFindings:
    """A site that cannot be read keeps its place in `sites`, with its error, and rules out `nothing found`."""

    def heard(file: str, site: Site | None = None) -> SiteFindings:
        try:
            return SiteFindings(file, site, analyze_source(opener(file), method=method, organ=person.organ))
        except StethoError as error:
            if not person.visit and person.files == [person.name]:
                raise  # there is no person here, only a file that fails
            return SiteFindings(file, site, error=printable(str(error)))

    if person.visit:
        visit, sites = _heard_anew(person.visit, heard)
        age_group = visit.patient.age_group or age_group
        assessment = replace(visit, patient=replace(visit.patient, age_group=age_group)).assessment
    else:
        sites = tuple(heard(file, site) for file, site in person.plain)
        results = [
            SiteResult(one.file, one.site, one.findings, "damaged" if one.error else None, not one.site, person.organ)
            for one in sites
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


def _heard_anew(
    visit: Visit, heard: Callable[[str, Site | None], SiteFindings]
) -> tuple[Visit, tuple[SiteFindings, ...]]:
    """The visit with new findings, and those of the recordings that count.

    One whose sound is damaged or missing keeps the findings that were made of it while it was whole.
    """
    sites: dict[str, SiteFindings] = {}

    def anew(one: StoredRecording) -> StoredRecording:
        one = register.checked(one)
        sites[one.name] = site = heard(str(one.folder), notes_of([one]).site)
        if site.error:
            return replace(one, state="damaged", damage=one.damage or "sound changed")
        return one if one.damage in SOUND_DAMAGES and one.findings else one.with_findings(site.findings)

    visit, shown = visit.with_each(anew), []
    for one in (one for parts in visit.counted for one in parts):
        site = sites.get(one.name) or SiteFindings(str(one.folder), notes_of([one]).site)
        problem = one.problem or (one.damage and f"{one.folder} is damaged: {one.damage}.")
        shown.append(replace(site, error=site.error or (problem and printable(problem))))
    return visit, tuple(shown)
