"""Which recording counts for each site of a guided examination. Imports no numpy."""

from collections.abc import Iterable
from typing import TypeVar

from appliance.analysis.findings import Findings
from appliance.constants import Site
from appliance.patients.weighing import is_firm

FINISHED = ("site complete", "site kept")

T = TypeVar("T")


def counted_by_site(heard: Iterable[tuple[Site, str | None, Findings | None, T]]) -> dict[Site, T]:
    """From each recording's site, its ending, its findings and the recording itself, oldest first.

    A repeat replaces the recording before it, with two exceptions: a firm finding is never replaced by none, and a
    finished recording is not replaced by one that broke off. One that was skipped or begun again never counts.
    """
    best: dict[Site, tuple[tuple[bool, bool], T]] = {}
    for site, ended, findings, recording in heard:
        rank = is_firm(findings), ended in FINISHED
        if ended != "site abandoned" and (site not in best or rank >= best[site][0]):
            best[site] = rank, recording
    return {site: recording for site, (_, recording) in best.items()}
