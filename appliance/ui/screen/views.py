"""Descriptions of what can be on the screen. A view says what is shown, and `render` decides where.

Several bodies share these fields: `corner` is small text at the top right, `emphasised` draws the title or headline
inverted so that it catches the eye, and `share` fills a progress bar from 0 to 1.
"""

from dataclasses import dataclass, field

from appliance.analysis.findings import Evidence
from appliance.constants import Organ
from appliance.text import screens as words
from appliance.text.phrase import current_language
from appliance.ui.screen.canvas import HEIGHT, LINE, LINE_S, WIDTH
from appliance.ui.screen.font import SMALL
from appliance.ui.screen.wave import Wave

LIST_ROWS = 5  # lines of text under a title


@dataclass(frozen=True)
class ButtonLabel:
    """The words that say what a button does when it is pressed, and when it is held."""

    press: str = ""
    hold: str = ""


@dataclass(frozen=True)
class Banner:
    """A line of text above the buttons' labels on any screen, with a progress bar beside it if there is a `share`."""

    text: str
    elapsed_s: float = 0.0
    share: float | None = None


@dataclass(frozen=True)
class ChargeSign:
    """The battery symbol."""

    percent: int
    low: bool = False
    time_left: str = ""  # shown in place of the percentage


@dataclass(frozen=True)
class LiveBody:
    """The listening screen: the heart rate, the finding and the moving wave."""

    rate_bpm: int | None
    finding: str  # the verdict on the murmur or the lungs in brief, or why there is none
    emphasised: bool  # the finding should catch the eye
    quality: int | None  # 0 to 100, or None in lung mode
    alert: str | None  # a key of `appliance.text.screens.ALERTS`
    mode: str
    battery: ChargeSign | None
    recorded_s: float | None  # the length of the running recording
    warning: bool  # a warning sign stands for problems whose text is not shown
    patient: str
    sound: Wave
    ecg: Wave | None = None
    lead_off: bool = False
    advice: str = ""  # shown in place of the heart sounds' names while there is no rate


@dataclass(frozen=True)
class WaveBody:
    """A wave with a title. It shows sound that is frozen, played back or generated."""

    title: str
    corner: str
    sound: Wave
    ecg: Wave | None = None
    caption: str = ""
    span: tuple[float, float] | None = None  # the section that is shown or has been played, as shares of the whole
    emphasised: bool = False


@dataclass(frozen=True)
class HeartResult:
    """The findings for a heart: its rate, remarks, and the averaged beat if there is one."""

    title: str
    corner: str
    rate_bpm: int
    text: str
    evidence: Evidence | None


@dataclass(frozen=True)
class Row:
    """One row of a list, with `text` at the left and `value` at the right."""

    text: str
    value: str = ""
    rate: str = ""  # has a column of its own, at the right edge


@dataclass(frozen=True)
class Choices:
    """A list with a cursor."""

    title: str
    corner: str
    rows: tuple[Row, ...]  # the rows in sight, at most `LIST_ROWS`
    first: int  # the index of `rows[0]` in the whole list
    cursor: int
    total: int


@dataclass(frozen=True)
class Message:
    """A title and a text, with a progress bar if there is a `share`."""

    title: str
    text: str
    corner: str = ""
    share: float | None = None
    emphasised: bool = False


@dataclass(frozen=True)
class SiteGuide:
    """The screen for one site of an examination."""

    site: int  # an index into the organ's `SITES`
    done: tuple[bool, ...]  # for each site, whether its recording is saved
    title: str
    text: str
    patient: str
    organ: Organ = "heart"
    rate_bpm: int | None = None
    share: float | None = None  # the progress at this site, or None until listening begins
    sound: Wave | None = None


@dataclass(frozen=True)
class NumberCard:
    """A patient's number, large enough to copy onto a list, with a headline and a text."""

    number: int | None
    label: str
    headline: str
    text: str
    corner: str = ""
    emphasised: bool = False
    kit_id: str = ""  # to be written down with the number
    footer: str = ""  # always in sight, however long the text is


@dataclass(frozen=True)
class Splash:
    """The start-up screen."""

    name: str
    version: str


Body = LiveBody | WaveBody | HeartResult | Choices | Message | SiteGuide | NumberCard | Splash


@dataclass(frozen=True)
class View:
    """Everything on the screen: a body, the buttons' labels and perhaps a banner."""

    body: Body
    labels: tuple[ButtonLabel, ...] = ()  # one for each of the four buttons, or none
    banner: Banner | None = None
    elapsed_s: float = 0.0  # since the text appeared; it turns the pages of a text that is too long
    large_number: str = ""  # a patient's number, which is shown in place of the body
    language: str = field(default_factory=current_language)


def splash(name: str, version: str) -> View:
    """Return the view that the kit called `name` shows while it starts."""
    return View(Splash(name, version))


def fault_reading_s(message: str) -> float:
    """Return how long `fault` must be redrawn for all its pages to be read, or 0 if it has only one page."""
    lines = len(SMALL.wrap(message, WIDTH))
    return LINE_S * (lines + HEIGHT // LINE) if lines > HEIGHT // LINE else 0.0


def stopping(*, done: bool) -> View:
    """Return the view for a daemon that is stopping or has stopped. Without it, the last rate would stay on the LCD."""
    title, text = (words.STOPPED, words.NOT_LISTENING) if done else (words.STOPPING, words.KEEP_POWER_ON)
    return View(Message(title(), text(), emphasised=True))


def fault(message: str, elapsed_s: float = 0.0) -> View:
    """Return the view of a fault that keeps the daemon from starting.

    A message of more than seven lines turns its pages as `elapsed_s` grows.
    """
    # This may be the last picture that is drawn, so the title is left out to show more of the message.
    if len(SMALL.wrap(message, WIDTH)) > LIST_ROWS:
        return View(Message("", f"⚠ {message}"), elapsed_s=elapsed_s)
    return View(Message(words.CANNOT_START(), message, emphasised=True), elapsed_s=elapsed_s)


def short_duration(seconds: float) -> str:
    """Format a duration, such as `3:07`, `2h05` or `12d`. Up to 27 years, it takes at most five characters."""
    minutes, seconds_over = divmod(max(int(seconds), 0), 60)
    hours = minutes // 60
    if not hours:
        return f"{minutes}:{seconds_over:02}"
    return f"{hours}h{minutes % 60:02}" if hours < 100 else f"{hours // 24}d"
