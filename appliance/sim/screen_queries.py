"""Questions about the present screen, from which the terminal and the browser word their hints."""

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
    """Where an examination wants the chestpiece."""
    return Status.of(state).site


def awaits_contact(state: State) -> bool:
    """An examination has gone on to its next site, and is not yet listening there."""
    return isinstance(state.page, ExaminationPage) and state.page.stage == "move"


def awaits_start(state: State) -> bool:
    """A site of the lungs begins only with a press, since no heartbeat shows that the chestpiece is in place."""
    return awaits_contact(state) and isinstance(state.page, LungRoundPage)
