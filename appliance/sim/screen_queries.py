"""Queries about the current screen, which the terminal and browser demos use to choose their hints."""

from appliance.constants import Site
from appliance.daemon.control.status import Status
from appliance.ui.page import Keys
from appliance.ui.pages.examination import ExaminationPage
from appliance.ui.pages.lung_round import LungRoundPage
from appliance.ui.pages.stick import front_page
from appliance.ui.state import State


def keys(state: State) -> Keys:
    """The four buttons, with the labels that the screen gives them."""
    return front_page(state).keys(state)


def asked_site(state: State) -> Site | None:
    """The site at which the examination wants the chestpiece, if an examination is running."""
    return Status.of(state).site


def awaits_contact(state: State) -> bool:
    """Whether an examination has moved on to its next site, and is not yet listening there."""
    return isinstance(state.page, ExaminationPage) and state.page.stage == "move"


def awaits_start(state: State) -> bool:
    """Whether the lung round is waiting for a press. On the back, no heartbeat shows that contact has begun."""
    return awaits_contact(state) and isinstance(state.page, LungRoundPage)
