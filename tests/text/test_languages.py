"""Every phrase is translated, and every translation fits the LCD."""

import itertools
import string
from dataclasses import replace

import numpy as np
import pytest

from appliance.settings.config import LANGUAGES
from appliance.text import findings, phrase, screens
from appliance.text.phrase import Phrase, using_language
from appliance.ui import events
from appliance.ui.screen.canvas import WIDTH, Canvas
from appliance.ui.screen.font import SMALL, TINY
from appliance.ui.screen.render import draw, label_text, render
from appliance.ui.screen.views import Choices, Row
from tests.text import catalogues
from tests.ui.screen.scenes import NAMES, scene
from tests.ui.screen.spy import legible_text
from tests.ui.user import User, beating

TRANSLATED = LANGUAGES[1:]
ON_THE_LCD = ("screens", "findings", "grounds", "problems", "teaching", "lungs", "class_lists")


def fields(text):
    return sorted((name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name is not None)


def forms(value):
    return value if isinstance(value, tuple | list) else (value,)


@pytest.mark.parametrize("language", TRANSLATED)
def test_every_phrase_is_translated_and_keeps_its_fields(language):
    known = catalogues.read(language)
    assert len(known) == len(catalogues.template()), "run `make catalogues`"
    for wanted in filter(lambda message: message.id, catalogues.template()):
        message = known.get(wanted.id, wanted.context)
        assert message, f"{wanted.id} is missing: run `make catalogues`"
        for text in forms(message.string):
            assert text, f"{wanted.id} is not translated"
            assert fields(text) == fields(forms(wanted.id)[-1]), text


@pytest.mark.parametrize("language", TRANSLATED)
def test_the_font_has_every_letter_with_its_accent(language):
    known, box = catalogues.read(language), SMALL.bitmap("\N{REPLACEMENT CHARACTER}")
    on_lcd = [
        message for message in known if {name.removesuffix(".py") for name, _ in message.locations} & set(ON_THE_LCD)
    ]
    letters = {letter for message in on_lcd for text in forms(message.string) for letter in text if letter.isalpha()}
    assert "é" in letters
    for letter in letters:
        assert not np.array_equal(SMALL.bitmap(letter), box), letter


class _OverflowCanvas(Canvas):
    """Collects each text that needs too many pages. A single line may have one page, and a paragraph two."""

    def __init__(self):
        super().__init__()
        self.too_long = []

    def paragraph(self, x, y, width, lines, text, elapsed_s):
        if len(SMALL.wrap(text, width)) > (2 * lines if lines > 1 else 1) or any(
            SMALL.width(word) > width for word in text.split()
        ):
            self.too_long.append(text)
        super().paragraph(x, y, width, lines, text, elapsed_s)


def too_long(view):
    """Return the texts of a view that do not fit. The banner is exempt, since it shows one line at a time."""
    with using_language(view.language):
        labels = [label_text(label) for label in view.labels]
    canvas = _OverflowCanvas()
    draw(canvas, replace(view, banner=None))
    legible_text(view)
    if sum(TINY.width(text) + 3 for text in labels) > WIDTH + 1:
        return [*canvas.too_long, labels]
    return canvas.too_long


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_screen_fits(language):
    with using_language(language):
        views = {name: scene(name) for name in NAMES if not name.startswith("cannot-start")}
    assert {name: found for name, view in views.items() if (found := too_long(view))} == {}


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("hours", [0.5, 88])
def test_the_hours_that_are_left_fit_beside_every_mode_and_in_the_menu(language, hours):
    with using_language(language):
        user = User(beating()).send(events.BatteryRead(100, hours_left=hours))
        live = user.view
        views = [replace(live, body=replace(live.body, mode=mode())) for mode in screens.MODES.values()]
        views.append(user.hold("band", 1).view)
    assert [found for view in views if (found := too_long(view))] == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_word_fits_in_each_place_where_it_can_appear(language):
    def translated(*tables):
        return [wording() for table in tables for wording in (table.values() if isinstance(table, dict) else table)]

    with using_language(language):
        verdicts = translated(screens.MURMURS, (screens.NO_MURMUR, screens.NOT_JUDGED))
        reasons = translated(screens.NO_RATE, (screens.LISTENING, screens.STARTING, screens.NO_ANALYSIS))
        statuses = translated(
            (screens.NOT_SAVED, screens.PARTLY_SAVED, screens.ANALYSING, screens.NOT_ANALYSED, screens.SAVING)
        )
        views = []
        for live in map(scene, ("listening", "ecg")):
            for finding, mode, alert in zip(
                verdicts + reasons, itertools.cycle(translated(screens.MODES)), itertools.cycle(screens.ALERTS)
            ):
                changed = replace(live.body, finding=finding, mode=mode, alert=alert, rate_bpm=240, recorded_s=3599)
                views.append(replace(live, body=replace(changed, emphasised=finding in verdicts[:4], patient="#999")))
                assert set(translated(screens.ALERTS[alert])) & set(legible_text(views[-1])), alert
            views += [
                replace(live, body=replace(live.body, advice=advice, sound=replace(live.body.sound, heart_sounds=())))
                for advice in translated(screens.ADVICE)
            ]
        guide, listening, card, table = map(scene, ("exam-place", "exam-noisy", "patient", "exam-summary"))
        views += [
            replace(guide, body=replace(guide.body, title=site, text=place))
            for site, place in zip(translated(findings.SITES), itertools.cycle(translated(screens.PLACES)))
        ]
        views += [replace(listening, body=replace(listening.body, text=text)) for text in reasons]
        views += [
            replace(card, body=replace(card.body, number=999, headline=text))
            for text in translated(findings.AGE_GROUPS, screens.ADVICE_FOR) + statuses
        ]
        for site, value in itertools.product(translated(findings.SITES)[:4], verdicts):
            views.append(replace(table, body=Choices("", "", (Row(site, value, "240"),), 0, 0, 1)))
        for page in ("Menu", "Settings", "Teaching"):
            user = User(beating(), has_dac=True, has_ecg=True).hold("band", 1)
            user = user if page == "Menu" else user.point_at(page).press("OK")
            views += [user.press("▼").view for _ in range(user.view.body.total)]
    assert [found for view in views if (found := too_long(view))] == []


def test_the_language_is_chosen_on_the_device_and_names_itself():
    user = User().menu("Settings")
    names, muted = {}, {}
    for _ in LANGUAGES:
        language = user.press("CHANGE").state.settings.language
        names[language] = user.view.body.rows[0].value
        muted[language] = user.send(events.VolumeRequested(0)).view.banner.text
    assert list(names) == [*TRANSLATED, "en"]
    assert [names[code] for code in ("es", "fr", "pt", "en")] == ["Español", "Français", "Português", "English"]
    assert muted["es"] == "Silencio"


def test_a_translation_that_is_too_long_or_garbled_does_not_crash_the_screen(tmp_path, monkeypatch):
    known = catalogues.read("es")
    for message in filter(lambda message: message.id and not message.pluralizable, known):
        message.string = "{wrong}" if "{" in message.id else "W" * 200
    monkeypatch.setattr(catalogues, "LOCALE", tmp_path)
    monkeypatch.setattr(phrase, "LOCALE", tmp_path)
    catalogues.write("long", known)
    (tmp_path / "broken.po").write_bytes(b'msgid "BACK"\nmsgstr \xff\n what')
    with using_language("long"):
        assert screens.VOLUME(volume=3) == "Volume 3"
        for name in NAMES:
            assert render(scene(name)).any()
    with using_language("broken"):
        assert Phrase("BACK")() == "BACK"
