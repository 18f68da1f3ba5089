"""One answer for a person, from all their sites analysed anew."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike

from appliance.analysis.findings import Findings
from appliance.analysis.person import AGE_GROUPS, AgeGroup, PersonFindings, judge_person
from appliance.constants import Site
from appliance.errors import StethoError
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.paths import listings
from appliance.recordings.patients import Visit
from appliance.recordings.person_sites import PeopleFinder, PersonSites
from appliance.recordings.recording import Recording
from appliance.recordings.sources import Source, open_source
from appliance.recordings.stored import StoredRecording
from appliance.text.plain import printable


@dataclass(frozen=True)
class SiteFindings:
    """One that is damaged and can still be heard has both findings and an error."""

    file: str
    site: Site | None  # only a guided examination says
    findings: Findings | None = None
    error: str | None = None


@dataclass(frozen=True)
class ExamFindings(PersonFindings):
    """It is no diagnosis."""

    patient: str | None
    age_group: AgeGroup | None
    sites: tuple[SiteFindings, ...]
    missing_sites: tuple[Site, ...]  # that a guided examination left out or broke off
    skipped: tuple[str, ...]  # files in the folder that hold no sound


def analyze_exam(
    path: str | PathLike[str],
    *,
    age_group: AgeGroup | None = None,
    channel: int | None = None,
    ecg_channel: int | None = None,
    method: str = "model",
    sample_rate_hz: float | None = None,
) -> ExamFindings:
    """One answer from a folder of a person's sites, or from all the recordings of the patient that one is of."""
    if age_group is not None and age_group not in AGE_GROUPS:
        raise StethoError(f"There is no age group {age_group!r}. The groups are: {', '.join(AGE_GROUPS)}.")
    *_, found = listings(os.fspath(path))
    person = PeopleFinder().one_in(found)
    if problem := found.problem or person.problem:
        raise StethoError(problem)
    opener = partial(open_source, channel=channel, ecg_channel=ecg_channel, sample_rate_hz=sample_rate_hz)
    return analyze_person(person, opener, method, age_group)


def analyze_person(
    person: PersonSites, opener: Callable[[str], Source], method: str, age_group: AgeGroup | None
) -> ExamFindings:
    """A site that cannot be read keeps its place in `sites`, with its error, and rules out `nothing found`."""

    def heard(file: str) -> SiteFindings:
        try:
            return SiteFindings(file, None, analyze_source(opener(file), method=method))
        except StethoError as error:
            if person.plain == (person.name,):
                raise  # there is no person here, only a file that fails
            return SiteFindings(file, None, error=printable(str(error)))

    sites = tuple(map(heard, person.files))
    if person.visit:
        return _of_visit(person.visit, {site.file: site for site in sites}, age_group)
    found = [site.findings for site in sites if site.findings]
    verdict = judge_person(found, age_group=age_group, missing_sites=len(sites) - len(found))
    return ExamFindings(
        **vars(verdict), patient=None, age_group=age_group, sites=sites, missing_sites=(), skipped=person.skipped
    )


def _of_visit(visit: Visit, heard: dict[str, SiteFindings], age_group: AgeGroup | None) -> ExamFindings:
    """Judged by the kit's own rule, with the new findings in place of the stored ones."""
    entries: list[StoredRecording] = []
    sites = []
    for one in visit.entries:
        recording, site = one.recording or Recording(), heard.get(str(one.folder))
        entries.append(replace(one, recording=replace(recording, findings=site.findings if site else None)))
        age_group = recording.age_group or age_group
        if site:
            sites.append(
                replace(site, site=recording.site, error=site.error or (one.problem and printable(one.problem)))
            )
    verdict = Visit(replace(visit.patient, age_group=age_group), tuple(entries)).verdict
    return ExamFindings(
        **vars(verdict),
        patient=visit.patient.name,
        age_group=age_group,
        sites=tuple(sites),
        missing_sites=visit.unfinished_sites,
        skipped=(),
    )
