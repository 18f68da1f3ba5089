import numpy as np
import pytest
from click.testing import CliRunner

from appliance.cli import main
from appliance.cli._playing import play
from appliance.errors import StethoError
from appliance.settings.config import Config, DacConfig
from appliance.sim.board import SimulatedBoard
from appliance.sim.clock import SteppedClock
from appliance.sim.sound_card import SoundCard
from tests.tones import pitch_and_purity, tone


def test_a_loop_reaches_the_speaker_with_no_click_at_its_seam():
    clock = SteppedClock()
    card = SoundCard(clock.now, keep=True)
    with SimulatedBoard(clock=clock, sound_card=card.open) as simulated:
        play(tone(100, 0.4, rate_hz=44100), 44100, 3, "speaker", Config(), simulated.board)
    pitch_hz, above_db = pitch_and_purity(card.heard()[12000:132000], 48000)
    assert pitch_hz == pytest.approx(100, rel=2e-3)
    assert above_db > 40


@pytest.mark.parametrize("chip", ["mcp4921", "r2r8", "r2r10"])
def test_a_loop_reaches_each_dac(chip):
    config = Config(dac=DacConfig(chip))
    with SimulatedBoard(config) as simulated:
        play(tone(200, 0.05), 8000, 0.11, "dac", config, simulated.board)
        output = simulated.wires.take_dac(6800)[400:]
    assert (pitch_and_purity(output, 64000)[0], np.ptp(output)) == pytest.approx((200, 1), rel=0.02)


def test_a_missing_speaker_or_dac_is_named(tmp_path):
    card = SoundCard()
    card.unplug()
    with SimulatedBoard(sound_card=card.open) as simulated, pytest.raises(StethoError, match="Plug it in"):
        play(tone(100), 8000, 1, "speaker", Config(), simulated.board)
    (tmp_path / "empty.toml").touch()
    result = CliRunner().invoke(main, ["generate", "normal", "--to", "dac", "--config", str(tmp_path / "empty.toml")])
    assert result.exit_code == 1
    assert "dac.chip" in result.stderr
