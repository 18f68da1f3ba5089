"""The real drivers against the simulated chips, and both against bytes from the datasheets."""

import numpy as np
import pytest
import soxr

from appliance.constants import BAND_CUTOFFS_HZ
from appliance.daemon.capture.stream_builder import StreamBuilder
from appliance.devices.adc import BURST_S, Adc
from appliance.devices.band_switch import BandSwitch
from appliance.devices.dac import Dac
from appliance.devices.decode import Decoder
from appliance.devices.spi import END_S, START_S
from appliance.dsp.history import History
from appliance.errors import StethoError
from appliance.settings import config
from appliance.sim import adc as chips
from appliance.sim import dac
from appliance.sim.analog import Chest
from appliance.sim.board import SimulatedBoard
from appliance.sim.build import Build
from appliance.sim.clock import SteppedClock
from appliance.sim.wires import AdcFault
from tests.tones import pitch_and_purity, tone

CHIPS = ("adc122s021", "mcp3208", "mcp3008")


class AdcRig(SimulatedBoard):
    """A simulated board with the real driver, decoder and time base. `build` gives the fields of its `Build`."""

    def __init__(self, chip, patient, **build):
        settings = config.Config(adc=config.AdcConfig(chip))
        super().__init__(settings, patient, clock=SteppedClock(), build=Build(**build))
        self.adc = Adc(self.board.open_adc_spi, chip, settings.adc.speed_hz)
        self.history = History()
        self.stream = StreamBuilder(settings, self.history)

    def sample(self, seconds):
        start = self.history.end
        while self.history.end < start + 8000 * seconds:
            self.stream.feed(self.adc.read())
        return self.history.read(start, self.history.end)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("bufsiz", "sclk_share"), [(4096, 1.0), (65536, 0.625)])
def test_each_channel_gets_its_own_signal(chip, bufsiz, sclk_share):
    with AdcRig(chip, Chest(tone(100), 8000, tone(10, level=0.3)), bufsiz=bufsiz, sclk_share=sclk_share) as rig:
        rig.sample(0.2)
        chunk = rig.sample(1)
    sound_hz, sound_purity_db = pitch_and_purity(chunk.sound)
    ecg_hz, _ = pitch_and_purity(chunk.ecg, 1000)
    assert sound_hz == pytest.approx(100, rel=1e-3)
    assert sound_purity_db > 48
    assert ecg_hz == pytest.approx(10, rel=1e-2)
    assert (chunk.sound.max(), chunk.ecg.max()) == pytest.approx((0.49, 0.3), abs=0.01)


def purity_db(chip, hz, **build):
    with AdcRig(chip, Chest(tone(hz), 8000), **build) as rig:
        rig.sample(0.3)
        return pitch_and_purity(rig.sample(1.5).sound)[1]


@pytest.mark.parametrize(
    ("late_s", "sclk_share", "least_db"), [((5e-4, 5e-4), 1.0, 50), ((2e-4, 5e-4), 1.0, 50), ((5e-4, 5e-4), 0.625, 50)]
)
def test_the_gap_between_two_transfers_does_not_buzz(late_s, sclk_share, least_db):
    assert purity_db("adc122s021", 400, late_s=late_s, sclk_share=sclk_share) > least_db


@pytest.mark.parametrize("bufsiz", [4096, 65536])
@pytest.mark.parametrize(
    ("build", "least_db"),
    [
        ({"uneven": 0.2}, 45),
        ({"uneven": 0.2, "late_s": (2e-4, 2.3e-4)}, 44),
        ({"late_s": (0, 1e-4)}, 48),
        ({"late_s": (6e-4, 6.3e-4)}, 48),
    ],
)
def test_a_slow_message_is_told_from_a_late_one(bufsiz, build, least_db):
    assert purity_db("mcp3208", 100, bufsiz=bufsiz, **build) > least_db


@pytest.mark.parametrize("chip", CHIPS)
def test_transfers_are_batched_even_with_the_default_bufsiz(chip):
    with AdcRig(chip, Chest(tone(100), 8000), bufsiz=4096) as rig:
        assert np.median([len(reply) for _ in range(4) for _, _, reply in rig.adc.read()]) >= 96


@pytest.mark.parametrize(("chip", "bufsiz"), [("adc122s021", 4096), ("mcp3208", 4096), ("mcp3008", 65536)])
@pytest.mark.parametrize("sclk_share", [0.5, 1.0])
def test_bursts_take_the_time_asked_for_at_any_spi_clock(chip, bufsiz, sclk_share):
    with AdcRig(chip, Chest(tone(100), 8000), bufsiz=bufsiz, sclk_share=sclk_share) as rig:
        for burst_s in (BURST_S, 3 * BURST_S):
            rig.adc.resize(burst_s)
            sound, burst = rig.sample(0.7).sound, rig.adc.read()
            rig.stream.feed(burst)
            assert burst[-1][END_S] - burst[0][START_S] == pytest.approx(burst_s, rel=0.2)
        assert pitch_and_purity(sound)[1] > 50


@pytest.mark.parametrize(
    ("chip", "model", "request_bytes", "reply"),
    [
        ("mcp3208", chips.Mcp3x08(12), "060000", "ffeabc"),
        ("mcp3008", chips.Mcp3x08(10), "018000", "fffaaf"),
        ("adc122s021", chips.Adc122s021(), "00000000", "0abc0abc"),
    ],
)
def test_the_simulated_chips_and_the_drivers_agree_with_the_datasheets_bytes(chip, model, request_bytes, reply):
    level = 0xABC / 2048 - 1
    frames = np.frombuffer(bytes.fromhex(request_bytes), np.uint8)[None]
    assert model.exchange(frames, np.zeros(1), 1e6, lambda times_s, _: times_s * 0 + level).hex() == reply
    burst = Decoder(chip, with_ecg=False).decode([(0, 1, bytes.fromhex(reply))])
    assert burst.values.tolist() == [level]


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("fault", "words"), [(AdcFault.STUCK_HIGH, "stuck high"), (AdcFault.STUCK_LOW, "only zeros")])
def test_a_stuck_data_line_is_named_and_never_stored_as_sound(chip, fault, words):
    with AdcRig(chip, Chest(tone(100), 8000)) as rig:
        rig.sample(0.2)
        end = rig.history.end
        rig.wires["adc_fault"] = fault
        with pytest.raises(StethoError, match=words):
            rig.sample(1)
        assert rig.history.end == end


@pytest.mark.parametrize("chip", CHIPS)
def test_one_garbled_word_is_left_out_and_is_no_fault(chip):
    with AdcRig(chip, Chest(np.zeros(8000), 8000)) as rig:
        *others, (start_s, end_s, reply) = rig.adc.read()
    sound = rig.stream.feed([*others, (start_s, end_s, reply[:102] + b"\xff" * 6 + reply[108:])])
    assert np.abs(sound).max() < 0.005


def test_a_knock_that_holds_the_input_at_the_rail_is_kept():
    with AdcRig("adc122s021", Chest(tone(2, level=50), 8000, np.full(8000, -2.0))) as rig:
        chunk = rig.sample(1.5)
    assert (chunk.sound < -0.99).mean() > 0.2
    assert chunk.gaps == ()


def test_the_speaker_gets_every_sample_of_a_burst_that_has_a_gap_in_it():
    with AdcRig("mcp3208", Chest(tone(100), 8000), bufsiz=4096) as rig:
        burst = rig.adc.read()
    burst[6:] = [(start_s + 0.003, end_s + 0.003, reply) for start_s, end_s, reply in burst[6:]]
    sound = rig.stream.feed(burst)
    rig.stream.flush()
    assert len(sound) == rig.history.end
    assert rig.stream.timebase.bridged == 1


def test_a_reading_that_never_changes_is_noticed():
    with AdcRig("mcp3008", Chest(np.zeros(8000), 8000), noise=0.0) as rig:
        rig.sample(1)
        assert not rig.stream.silent
        rig.sample(5)
        assert rig.stream.silent


@pytest.mark.parametrize("band_hz", BAND_CUTOFFS_HZ)
def test_the_pins_select_the_filter(band_hz):
    with AdcRig("adc122s021", Chest(tone(round(BAND_CUTOFFS_HZ[band_hz])), 8000)) as rig:
        switch = BandSwitch(rig.pins, config.Pins(), rig.board.clock)
        switch.select(band_hz)
        rig.sample(0.1)
        assert rig.sample(0.3).sound.std() == pytest.approx(0.25, rel=0.05)


def test_the_4051_is_inhibited_while_its_select_lines_change():
    with SimulatedBoard(clock=SteppedClock()) as simulated:
        switch, seen = BandSwitch(simulated.pins, config.Pins(), simulated.board.clock), []
        for number in (13, 16, 26):
            simulated.pins.pin(number).on_change = lambda: seen.append(simulated.level("band_inhibit"))
        switch.select(2000)  # from input 3 to input 4, which changes all three
        assert seen == [1, 1, 1]
        assert simulated.level("band_inhibit") == 0


# Albaba, Alabdo and Khadra's twenty samples of an S1, through 10-bit converters with a reference of 5 V.
VOLTS = [2.8, 2.4, 2.05, 3.2, 2.74, 2.25, 1.6, 3, 1.5, 2.5, 3.5, 4.2, 3.27, 1, 0.6, 3.08, 3.4, 2.14, 2.61, 1.97]
CODES = [573, 492, 420, 655, 561, 461, 328, 614, 307, 512, 717, 860, 670, 205, 123, 631, 696, 438, 535, 403]
BACK = [2.798, 2.402, 2.051, 3.198, 2.739, 2.251, 1.602, 2.998, 1.499, 2.5]
BACK += [3.501, 4.199, 3.271, 1.001, 0.601, 3.081, 3.398, 2.139, 2.612, 1.968]


def test_the_published_converter_table_comes_back():
    levels = []
    for volts in VOLTS:  # on channel 2, which passes a steady voltage
        with AdcRig("mcp3008", Chest(np.zeros(800), 8000, np.full(800, volts / 2.5 - 1)), noise=0.0) as rig:
            rig.sample(0.1)
            burst = rig.stream.decoder.decode(rig.adc.read())
        levels.append(burst.values[-1].imag)
    assert [(level + 1) * 512 for level in levels] == CODES
    settings = config.Config(dac=config.DacConfig("r2r10"))
    back = []
    for level in levels:
        with SimulatedBoard(settings) as simulated:
            Dac(simulated.board.open_dac_spi, "r2r10").play([np.full(640, level)])
            back.append(2.5 * (1 + simulated.wires.take_dac(2560)[-1]))
    assert back == pytest.approx(BACK, abs=0.00051)
    assert np.abs(np.subtract(back, VOLTS)).max() == pytest.approx(0.00234, abs=1e-5)


@pytest.mark.parametrize(("chip", "word"), [("mcp4921", "3c00"), ("r2r10", "0300"), ("r2r8", "00c0")])
def test_the_dacs_words_match_the_datasheets(chip, word):
    assert Dac(None, chip).words(np.array([0.5])).hex() == word
    assert dac.output(chip, bytes.fromhex(word)).tolist() == [0.5]


@pytest.mark.parametrize(("sclk_share", "uneven"), [(1.0, 0), (0.625, 0), (1.0, 0.2)])
def test_the_dacs_tone_does_not_depend_on_the_pace_of_the_bus(sclk_share, uneven):
    with SimulatedBoard(config.Config(dac=config.DacConfig("mcp4921")), build=Build(uneven=uneven)) as simulated:
        open_spi = simulated.board.open_dac_spi
        Dac(lambda port, speed_hz: open_spi(port, speed_hz * sclk_share), "mcp4921").play([tone(200, 0.11)])
        heard = soxr.resample(simulated.wires.take_dac(6800), 64000, 8000)[60:-20]
    pitch_hz, above_db = pitch_and_purity(heard)
    assert pitch_hz == pytest.approx(200, rel=1e-3)
    assert above_db > 40
