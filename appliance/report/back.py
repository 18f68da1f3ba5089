"""The picture of a patient's back with the finding at each lung site, for both the web page and the paper report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from appliance.constants import SITES, Site
from appliance.patients.visit import metadata_of
from appliance.report import captions
from appliance.report.section import ReportSection
from appliance.text import reports as words

# In the picture's coordinates, x runs from the spine to the patient's right, and y runs down from the neck.
HEIGHT, TEXT_X = 100, 50
_RIGHT_HALF = ((8, 0), (9, 7), (18, 12), (34, 17), (41, 23), (44, 34), (46, 62), (38, 63), (34, 42), (30, 70), (31, 99))
OUTLINE = (*_RIGHT_HALF, *((-x, y) for x, y in reversed(_RIGHT_HALF)))
_BLADE = ((19, 35), (29, 32), (22, 62), (19, 35))
LANDMARKS = (((0, 8), (0, 96)), _BLADE, tuple((-x, y) for x, y in _BLADE))  # the spine and the shoulder blades
_LEVELS = {"upper": (16, 25), "middle": (10, 53), "lower": (18, 81)}  # the (x, y) of the sites on the right side


@dataclass(frozen=True)
class BackSite:
    """One lung site in the picture, with the lines of text beside it."""

    name: str
    x: int
    y: int
    lines: tuple[str, ...]
    state: Literal["notable", "clear", "open"]  # "open" means not recorded, not judged or incomplete

    @property
    def text_x(self) -> int:
        return TEXT_X if self.x > 0 else -TEXT_X


def back_sites(sections: Sequence[ReportSection]) -> list[BackSite]:
    """Return all six sites, or none if no lung site was recorded.

    Of two recordings at one site, the one with the more notable finding is shown.
    """
    by_site = {
        metadata_of(section.recordings).site: section
        for section in sorted(sections, key=lambda section: section.priority)
    }
    return [_site(site, by_site.get(site)) for site in SITES["lung"]] if by_site.keys() & SITES["lung"] else []


def _site(site: Site, section: ReportSection | None) -> BackSite:
    level, side = site.split()
    x, y = _LEVELS[level]
    x = x if side == "right" else -x
    name = captions.site_name(site)
    if section is None:
        return BackSite(name, x, y, (words.NOT_RECORDED(),), "open")
    if section.notable:
        return BackSite(
            name, x, y, tuple(headline.unlabelled for headline in section.headlines if headline.notable), "notable"
        )
    lungs = section.findings and section.findings.lungs
    lines = tuple(headline.unlabelled + section.loss_sign for headline in section.headlines)
    return BackSite(name, x, y, lines, "clear" if lungs and lungs.is_judged and not section.has_losses else "open")
