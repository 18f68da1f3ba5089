"""Whatever is pressed and whatever happens meanwhile, the user interface keeps its invariants."""

import pkgutil
import random
from dataclasses import replace

from appliance.constants import BUTTONS
from appliance.patients import class_list
from appliance.ui import effects, events, pages
from appliance.ui.lights import lights
from appliance.ui.pages.listening import ListeningPage
from appliance.ui.screen.views import LiveBody, SiteGuide
from tests.ui.screen.scenes import CHECKS, CLASS_LIST, DAY
from tests.ui.screen.spy import legible_text
from tests.ui.user import LIFTED, NOISY, User, beating, breathing, lungs

PAGES = {module.name for module in pkgutil.iter_modules(pages.__path__)} - {"item_list", "stick"}
DATE = events.DateKnown(DAY, 0.0, None)
CHESTS = (
    LIFTED,
    NOISY,
    None,
    beating(),
    beating(200, "both", irregular=True),
    beating(120, "diastolic"),
    breathing(lungs(0.9, 0.9)),
)
EVENTS = (
    events.RecordRequested(),
    events.StopRequested(),
    events.MarkRequested(),
    events.BandRequested(120),
    events.PlaybackMoved(3.0),
    events.PlaybackEnded(),
    events.PlaybackEnded("No sound card."),
    events.PatientsListed(error="It failed."),
    events.VisitLoaded(effects.LoadVisit("nobody", (), 0.0), None),
    events.AgeRequested("infant"),
    events.PatientRequested("W" * 64),
    events.ExaminationRequested(),
    events.LabelTyped("x"),
    events.PatientRequested(),
    events.PatientRequested("N-001"),
    events.RecheckRequested(),
    events.ClassListRequested(replace(class_list.parse("a.csv", CLASS_LIST), id="a")),
    events.ClassListRequested(replace(class_list.parse("b.csv", "label\nB-204"), id="b")),
    events.ClassListRequested(None),
    DATE,
    events.BatteryRead(5, "low"),
    events.BatteryRead(80),
    *(events.ProblemRaised(part, "Something long has gone wrong here. " * 5) for part in ("adc", "analysis", "disk")),
    *(events.ProblemCleared(part) for part in ("adc", "analysis", "disk") * 2),
    events.UsbOffered(),
    events.UsbCopying(3, 4),
    events.UsbDone(0),
    events.UsbFailed("It is full."),
    *[events.UsbRemoved()] * 3,
    events.SelfTestProgress(1, 0, "bias"),
    events.SelfTestDone(CHECKS),
    events.SelfTestDone(()),
)


def do_something(user, chance):
    roll = chance.random()
    button = chance.choice(BUTTONS)
    if user.state.off:
        user.send(events.Tick(user.now_s + 61, user.now_s + 61))
        user.now_s += 61
    elif user.state.testing and roll < 0.3:
        user.send(events.SelfTestDone(CHECKS))
    elif roll < 0.55:
        user.tap(button)
    elif roll < 0.67:
        user.hold("band", 0.75).tap(*["quieter"] * chance.randrange(16), "record")
        user.tap(*chance.choice(((), ("record",), ("quieter", "record"))))  # and on into that page
    elif roll < 0.70:
        user.down(button).wait(chance.choice((0, 1, 4.5))).tap(chance.choice(BUTTONS)).up(button)
    elif roll < 0.77:
        user.place(chance.choice(CHESTS)).wait(chance.choice((1, 12)))
    elif roll < 0.78:
        user.disk_fault = chance.choice((None, None, "failed"))
    else:
        user.send(chance.choice(EVENTS))


def check_effects(asked):
    """Check that the effects come in an order that the daemon can carry out. Return whether a recording runs."""
    recording = playing = False
    for effect in asked:
        match effect:
            case effects.StartRecording():
                assert not recording
                assert not playing
                recording = True
            case effects.StorePastSound():
                assert not recording
            case effects.StopRecording() | effects.AddMark() | effects.SplitRecording() | effects.BeginLater():
                assert recording
                recording = not isinstance(effect, effects.StopRecording)
            case effects.PlayRecording() | effects.PlayCase() | effects.RunSelfTest() | effects.PowerOff():
                assert not recording
                playing = isinstance(effect, effects.PlayRecording | effects.PlayCase)
            case effects.StopPlaying() | effects.RestartAnalysis():
                playing = False
    return recording


def random_walk(seed):
    """Do 1000 random things, checking the invariants after each. Return the names of the pages that were reached."""
    chance = random.Random(seed)
    user = User(beating(), has_ecg=True, has_dac=seed % 2 == 0, idle_off_s=100)
    visited = set()
    for _ in range(1000):
        do_something(user, chance)
        if user.state.off:  # the daemon would end here, so switch it on again
            user.state = replace(user.state, off=None, used_s=user.state.now_s)
        state, view = user.state, user.view
        visited.add(type(state.page))
        text = legible_text(view)
        assert 0 < lights(state, 16.0).backlight <= 1
        if state.playback:
            assert not isinstance(view.body, LiveBody)
        if state.problem("adc") or state.problem("analysis"):
            live = isinstance(view.body, LiveBody | SiteGuide) or "LIVE" in text
            assert not live or getattr(view.body, "rate_bpm", None) is None
    assert check_effects(user.effects) == (user.state.recording is not None)

    # From any page, pressing the band button leads back to the listening page.
    user.send(events.SelfTestDone(CHECKS)).wait(61)
    for _ in range(16):
        if user.state.page != ListeningPage():
            user.tap("band")
    assert user.state.page == ListeningPage()
    return {page.__module__.rpartition(".")[2] for page in visited}


def test_random_presses_and_events():
    """Any change to the menu sends the walks elsewhere, so more walks follow the first four if a page was missed."""
    unvisited = PAGES.difference({"quiz"}, *map(random_walk, range(4)))
    for seed in range(4, 30):
        if unvisited:
            unvisited -= random_walk(seed)
    assert not unvisited, "no random walk reached these modules of ui/pages"
