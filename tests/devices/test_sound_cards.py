"""Which card plays, and how loudly. tests/daemon/test_run.py checks the same through the real alsa-lib."""

import numpy as np
import pytest

from appliance.devices import sound_cards
from appliance.devices.sound_cards import AlsaCards, OutputCard, choose_card
from appliance.devices.speaker import Speaker
from appliance.settings.config import AudioConfig, Config, defaults
from appliance.sim.sound_card import CardSlots, MixerControl, SoundCard

PI_4 = {
    "/proc/asound/cards": """\
 0 [vc4hdmi0       ]: vc4-hdmi - vc4-hdmi-0
                      vc4-hdmi-0
 1 [Headphones     ]: bcm2835_headpho - bcm2835 Headphones
                      bcm2835 Headphones
 2 [Stethoscope    ]: USB-Audio - USB Stethoscope
                      Some USB Stethoscope at usb-0000:01:00.0-1.1, full speed
10 [Device_1       ]: USB-Audio - USB Audio Device
                      C-Media Electronics Inc. USB Audio Device at usb-0000:01:00.0-1.3, full speed
""",
    "/proc/asound/pcm": """\
00-00: MAI PCM i2s-hifi-0 : MAI PCM i2s-hifi-0 : playback 1
01-00: bcm2835 Headphones : bcm2835 Headphones : playback 8
02-00: USB Audio : USB Audio : capture 1
10-00: USB Audio : USB Audio : playback 1 : capture 1
""",
}


@pytest.fixture
def files(monkeypatch):
    monkeypatch.delenv("XDG_RUNTIME_DIR", raising=False)
    there = dict(PI_4)
    monkeypatch.setattr(sound_cards, "_text", lambda path: there.get(path, ""))
    return there


@pytest.mark.usefixtures("files")
def test_the_kernels_lists_give_the_card_for_each_job():
    assert choose_card(AlsaCards(), "default", "playback").name == "plughw:CARD=Device_1,DEV=0"
    assert choose_card(AlsaCards(), "default", "playback", printed_board=True).name == "plughw:CARD=Headphones,DEV=0"
    assert choose_card(AlsaCards(), "default", "capture").name == "plughw:CARD=Stethoscope,DEV=0"


def test_a_card_that_someone_chose_is_left_as_it_is(files, monkeypatch, tmp_path):
    assert choose_card(AlsaCards(), "hw:0", "playback") is None
    files["/etc/asound.conf"] = "# defaults.pcm.card 2\n"
    assert choose_card(AlsaCards(), "default", "playback")
    files["/etc/asound.conf"] = "defaults.pcm.card 2\n"
    assert choose_card(AlsaCards(), "default", "playback") is None
    del files["/etc/asound.conf"]
    (tmp_path / "pipewire-0").touch()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    assert choose_card(AlsaCards(), "default", "playback") is None


class Machine(CardSlots):
    """A machine whose card 0 is HDMI, with a speaker that plays on a simulated clock."""

    def __init__(self, config=Config()):  # noqa: B008
        super().__init__()
        self._config, self._now_s, self.speaker = config, 0.0, None
        self.hdmi = self.plug("hdmi")

    def plug(self, kind, **mixer):
        return self.add(kind, SoundCard(lambda: self._now_s), **mixer)

    def play(self, seconds):
        card = OutputCard(self._config, self.open, self)
        self.speaker = self.speaker or Speaker(card, lambda: self._now_s, in_background=lambda job: job())
        for _ in range(round(50 * seconds)):
            self._now_s += 0.02
            self.speaker.play(np.zeros(160))


def test_hdmi_is_never_played_to_and_an_adapter_is_found_when_it_comes():
    machine = Machine()
    machine.play(5)
    assert machine.hdmi.frames_taken == 0
    assert "Plug in a USB adapter" in machine.speaker.problem
    adapter = machine.plug("usb")
    machine.play(3)
    assert machine.speaker.problem is None
    assert adapter.frames_taken > 0


@pytest.mark.parametrize(("config", "moves"), [(Config(), True), (defaults("rev-a"), False)])
def test_an_adapter_takes_over_from_a_pis_jack_but_not_from_the_printed_board(config, moves):
    machine = Machine(config)
    jack = machine.plug("pwm")
    machine.play(1)
    adapter = machine.plug("usb")
    machine.play(3)
    playing, unused = (adapter, jack) if moves else (jack, adapter)
    assert playing.stream is not None
    assert unused.stream is None
    adapter.unplug()
    machine.play(1)
    assert jack.stream is not None
    assert machine.speaker.problem is None


@pytest.mark.parametrize(
    ("kind", "limits_db", "audio", "level_db"),
    [
        ("usb", (-37, 0), AudioConfig(), 0),
        ("usb", (-45, -2), AudioConfig(), -2),
        ("usb", (0, 30), AudioConfig(mixer_db=-6), 24),
        ("usb", (-37, 0), AudioConfig("plughw:1", mixer_db=-50), -37),
        ("pwm", (-102, 4), AudioConfig(), 0),
        ("other", (-100, 0), AudioConfig(), -20),
    ],
)
def test_the_mixer_is_raised_but_never_past_where_it_would_clip(kind, limits_db, audio, level_db):
    is_left_alone = kind == "other"
    machine = Machine(Config(audio=audio))
    output, monitor = MixerControl(limits_db, on=is_left_alone), MixerControl()
    machine.plug(kind, PCM=output, Mic=monitor)
    machine.play(0.1)
    assert output.level_db == level_db
    assert output.on
    assert monitor.on == is_left_alone


def test_levels_that_udev_restores_are_set_again_but_later_changes_are_respected():
    machine, output = Machine(), MixerControl()
    machine.plug("usb", Speaker=output)
    machine.play(0.5)
    for after_db in (0, -20):
        output.level_db = -20
        machine.play(2)
        assert output.level_db == after_db
