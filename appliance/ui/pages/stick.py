"""The page for a USB stick: the offer to copy, the progress and the result. It covers whichever page is open."""

from dataclasses import dataclass, replace

from appliance.text import screens as words
from appliance.ui import actions, effects, events
from appliance.ui.page import Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message
from appliance.ui.state import State
from appliance.ui.widgets import LOUDER, NO_KEY, QUIETER, recording_sign


def front_page(state: State) -> Page:
    """Return the page that the user sees and that gets the buttons: the stick's page, or else the open page."""
    return StickPage(usb) if (usb := state.usb_shown) else state.page


def on_usb_event(state: State, event: events.Usb | events.UsbClassList | events.UsbRemoved) -> State:
    """Update the state for an event about the stick."""
    if isinstance(event, events.UsbClassList):
        return replace(state, usb_remark=event.remark).emit(effects.ReadRoster())
    if isinstance(event, events.UsbRemoved):
        if isinstance(state.usb, events.UsbCopying):
            state = actions.notify(state, words.REMOVED_TOO_SOON())
        elif isinstance(state.usb, events.UsbFailed):
            state = actions.notify(state, state.usb.message)
        return _dismiss(state)
    if isinstance(event, events.UsbCopying) and isinstance(state.usb, events.UsbCopying):
        return replace(state, usb=event)
    return replace(state, usb=event, usb_hidden=False, touched_s=state.now_s, used_s=state.now_s, page_s=state.now_s)


def _dismiss(state: State) -> State:
    return replace(state, usb=None, usb_remark="")


@dataclass(frozen=True)
class StickPage(Page):
    """Shows the latest event about the stick."""

    usb: events.Usb

    def keys(self, state: State) -> Keys:
        if isinstance(self.usb, events.UsbOffered):
            no = Key(words.NO(), lambda state: _dismiss(state).emit(effects.AnswerUsb(False)))
            copying = events.UsbCopying(0, 0)
            copy = Key(words.COPY(), lambda state: replace(state, usb=copying).emit(effects.AnswerUsb(True)))
            return no, LOUDER, QUIETER, copy
        if isinstance(self.usb, events.UsbCopying):
            return Key(words.HIDE(), lambda state: replace(state, usb_hidden=True)), LOUDER, QUIETER, NO_KEY
        return Key(words.OK(), _dismiss), LOUDER, QUIETER, NO_KEY

    def body(self, state: State, trace: Trace) -> Body:
        usb, corner = self.usb, recording_sign(state)
        if isinstance(usb, events.UsbOffered):
            return Message(words.STICK(), words.OFFER(), corner)
        if isinstance(usb, events.UsbCopying):
            count = f"\n{words.PROGRESS(done=usb.done, total=usb.total)}" if usb.total else ""
            return Message(
                words.COPYING(), words.LEAVE_IN() + count, corner, usb.done / usb.total if usb.total else 0.0
            )
        if isinstance(usb, events.UsbDone):
            text = words.COPIED(usb.copied) if usb.copied else words.NOTHING_NEW()
            return Message(words.SAFE_TO_REMOVE(), f"{state.usb_remark}\n{text}".strip(), corner, emphasised=True)
        return Message(words.COPY_FAILED(), f"{usb.message}\n{state.usb_remark}".strip(), corner, emphasised=True)
