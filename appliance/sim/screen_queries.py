"""Questions about the present screen, from which the terminal and the browser word their hints."""

from appliance.constants import Site
from appliance.ui.page import Keys
from appliance.ui.pages.examination import ExaminationPage
from appliance.ui.pages.stick import front_page
from appliance.ui.state import State


def keys(state: State) -> Keys:
    """The four buttons, with the labels that the screen gives them."""
    return front_page(state).keys(state)


def asked_site(state: State) -> Site | None:
    """Where an examination wants the chestpiece."""
    page = state.page
    return page.current_site if isinstance(page, ExaminationPage) and page.live else None


def awaits_contact(state: State) -> bool:
    """An examination has gone on to its next site, and is not yet listening there."""
    return isinstance(state.page, ExaminationPage) and state.page.stage == "move"


def awaits_start(state: State) -> bool:
    """A site of the lungs begins only with a press, since no heartbeat shows that the chestpiece is in place."""
    page = state.page
    return isinstance(page, ExaminationPage) and page.stage == "move" and page.examination.organ == "lung"
