"""The types from which `findings_table` and `lung_table` build each organ's table of findings."""

from collections.abc import Callable
from dataclasses import dataclass

from appliance.analysis.findings import Findings
from appliance.text import findings as words
from appliance.text.phrase import Phrase


@dataclass(frozen=True)
class FindingRow:
    """How one finding is worded in each place. Each function returns None or "" if there is nothing to say."""

    label: Phrase
    value: Callable[[Findings], str | None]
    detail: Callable[[Findings], str] | None = None  # a row with a detail is a headline, and any other is a measurement
    notable: Callable[[Findings], bool] = lambda _: False  # whether the value is highlighted
    remark: Callable[[Findings], str | None] = lambda _: None  # shown beside the rate on the LCD
    columns: Callable[[Findings], dict[str, object]] = lambda _: {}  # cells of a spreadsheet
    unlabelled: Callable[[Findings], str | None] = lambda _: None  # replaces a value that is unclear without its label


@dataclass(frozen=True)
class OrganTable:
    """One organ's rows, and two summaries of its findings."""

    rows: tuple[FindingRow, ...]
    in_brief: Callable[[Findings], tuple[str, str]]  # the heart rate and the other findings, each to fit a column
    in_a_line: Callable[[Findings], str]


@dataclass(frozen=True)
class Headline:
    """One main finding, in words."""

    label: str
    value: str
    detail: str
    notable: bool = False
    unlabelled: str = ""  # the wording of the value where it stands without its label


def percent(probability: float) -> str:
    """Describe a probability as a whole percentage. It is never worded as 0% or 100%."""
    whole = round(100 * probability)
    return words.EXTREME_SHARES[whole]() if whole in (0, 100) else f"{whole}%"
