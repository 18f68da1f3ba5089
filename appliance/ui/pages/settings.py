"""The menu of the settings that can be changed on the kit itself."""

from dataclasses import replace

from appliance.text import screens as words
from appliance.ui import actions, effects
from appliance.ui.pages import date
from appliance.ui.pages.item_list import Item, ItemList
from appliance.ui.state import State


class SettingsPage(ItemList):
    """Lists the settings. Choosing one steps it to its next value."""

    title = words.SETTINGS
    choose_label = words.CHANGE

    def items(self, state: State) -> list[Item]:
        settings, languages, moment = state.settings, state.kit.languages, date.now(state)

        def item(text: str, value: str, changed: effects.Settings) -> Item:
            return Item(text, lambda state: actions.apply(state, changed), value)

        next_language = languages[(languages.index(settings.language) + 1) % len(languages)]
        today = f"{moment:%Y-%m-%d}" if moment and state.date and state.date.source else words.NOT_SET()
        items = [
            item(words.LANGUAGE(), words.OWN_LANGUAGE(), replace(settings, language=next_language)),
            Item(words.DATE(), date.begin, today),
        ]
        output = words.OUTPUTS[settings.output]()
        if not state.kit.is_printed_board:  # on the printed board, the headphone socket chooses the output
            switched = replace(settings, output="speaker" if settings.output == "headphones" else "headphones")
            items.append(item(words.SOUND_TO(), output, switched))
        auto_gain = words.ON() if settings.auto_gain else words.OFF()
        items.append(item(words.AUTO_GAIN(), auto_gain, replace(settings, auto_gain=not settings.auto_gain)))
        band_button = words.BY_MODES() if settings.mode else words.BY_BANDS()
        items.append(Item(words.BAND_BUTTON(), _toggle_plain_bands, band_button))
        if state.kit.has_dac:
            through = "DAC" if settings.play_on_dac else output
            items.append(item(words.PLAYBACK_TO(), through, replace(settings, play_on_dac=not settings.play_on_dac)))
        return items


def _toggle_plain_bands(state: State) -> State:
    """Switch the band button between stepping through the listening modes and through plain frequency bands."""
    return actions.set_band(state, state.settings.band_hz) if state.settings.mode else actions.set_mode(state, "heart")
