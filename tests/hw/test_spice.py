"""The circuit behaves as designed when its netlists are run in ngspice, and docs/board.md gives those figures."""

import re
import subprocess

import numpy as np
import pytest
from scipy import signal

from appliance.constants import BAND_CUTOFFS_HZ, BANDS_HZ
from appliance.sim import analog as simulated_board
from hw import kit, patient_current, simulation, spice
from hw.simulation import CAPSULE_A_PER_PA, INHIBITED, TRIMMER_OHM, analog
from hw.spice import SPICE

DAC_SWEEP = {"loop": 1, "dac": "1.65 ac 1"}
PWM_HZ = 350e3
SPEAKER_OHM, SPEAKER_RATING_W = 8, 1


def pulse(start_s, seconds):
    """A SPICE source that is 1 for this time and otherwise 0, such as a press of the power button."""
    return f"pulse(0 1 {start_s} 1m 1m {seconds} 100)"


def test_cut_offs_are_the_published_ones_and_stay_within_7_percent_across_the_tolerances():
    published_hz = np.array(list(BAND_CUTOFFS_HZ.values()))
    nominal, lowest, highest = simulation.cutoffs_hz().T / published_hz
    assert nominal == pytest.approx(1, abs=0.005)
    assert lowest.min() > 0.93
    assert highest.max() < 1.07
    # The tolerances must also have had their effect on every band.
    assert lowest.max() < 0.96
    assert highest.min() > 1.04


@pytest.mark.parametrize("band_hz", BANDS_HZ)
@pytest.mark.parametrize(("source", "lowest_hz", "within_db"), [("dac", 5, 0.5), ("microphone", 20, 0.7)])
def test_demo_has_the_filters_of_the_circuit(band_hz, source, lowest_hz, within_db):
    sweep = DAC_SWEEP if source == "dac" else {"mic": f"ac {CAPSULE_A_PER_PA / simulation.volts_per_pa('half')}"}
    hz, circuit_db = analog(f"ac dec 30 {lowest_hz} 4000", "vdb(in1)", select=BANDS_HZ.index(band_hz), **sweep)
    rate_hz = simulated_board.RATE_HZ
    _, response = signal.sosfreqz(simulated_board.band_filter(band_hz, rate_hz), hz, fs=rate_hz)
    demo_db = 20 * np.log10(np.abs(response))
    assert np.abs(demo_db - circuit_db).max() < within_db


@pytest.mark.parametrize(("trimmer", "gain"), [("least", 11.4), ("half", 68), ("most", 125)])
def test_trimmer_sets_the_gain_from_microphone_to_converter(trimmer, gain):
    _, found = analog("ac lin 1 300 300", "mag(v(in1)/v(mic))", trimmer=trimmer, mic="ac 1")
    assert found == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize("select", [0, 1, 2, 3, 4, 6, 7, INHIBITED])
def test_both_channels_are_at_mid_supply_with_no_signal(select):
    _, sound, ecg, supply = analog("op", "v(in1) v(in2) v(3v3a)", select=select, trimmer="most", dac="0.2")
    assert sound == pytest.approx(supply / 2, abs=0.005)
    assert ecg == pytest.approx(supply / 2, abs=0.005)


@pytest.mark.parametrize("offsets", [-1, 1])
def test_worst_offsets_stay_inside_the_self_tests_limit(offsets):
    _, sound, supply = analog("op", "v(in1) v(3v3a)", trimmer="most", offsets=offsets)
    assert 0.05 < abs(sound - supply / 2) < 0.15


def test_dac_reaches_the_converter_unfiltered_on_y5():
    sent, arrived = analog("dc Vdac 0.1 3.1 0.25", "v(in1)", select=5)
    assert arrived == pytest.approx(sent, abs=2 * 3.3 / 4096)


@pytest.mark.parametrize("trimmer", TRIMMER_OHM)
def test_ripple_noise_and_a_hands_pressure_leave_the_sound_alone(trimmer):
    assert simulation.ripple_db(trimmer) < -50
    assert simulation.noise_db_spl(trimmer) < 25  # The capsule's own noise is 34 dB(A).
    assert simulation.hand_swing(trimmer) < 0.7


@pytest.mark.parametrize(("hz", "pa"), [(2, 200), (20, 40), (100, 30)])
def test_clipping_reaches_the_converters_rails_and_does_not_exceed_its_input_range(hz, pa):
    pressure = f"sin(0 {pa * CAPSULE_A_PER_PA} {hz})"
    _, gain, volts, supply = analog(f"tran {0.005 / hz} {3 / hz}", "v(gain) v(in1) v(3v3a)", mic=pressure)

    def share_at_rails(stage_v):
        return np.mean(np.abs(2 * stage_v / supply - 1) > 0.98)

    least_share_at_converter = 0.7 * share_at_rails(gain)
    assert least_share_at_converter > 0.1, "the sound is too quiet to clip the amplifier"
    assert share_at_rails(volts) > least_share_at_converter
    assert np.abs(volts - supply / 2).max() < 1.65 + 0.3


def test_nothing_louder_than_minus_45_db_can_alias_into_the_recording():
    # The ADC122S021 samples each channel at 31.25 kHz, so a tone within 4 kHz of that rate aliases into 0 to 4 kHz.
    _, level_db = analog("ac lin 20 27250 35250", "vdb(in1)", **DAC_SWEEP)
    assert level_db.max() < -45


@pytest.mark.parametrize(("cell_v", "threshold_v"), [(4.5, 0.8), (3.2, 1.5)])
def test_power_comes_on_at_a_press_and_stays_off_after_a_halt(cell_v, threshold_v):
    press, halt = pulse(0.1, 0.8), pulse(4, 0.1)
    times_s, on, enable_v = simulation.switch(press, halt, cell_v=cell_v, threshold_v=threshold_v)
    running, halted = (times_s > 0.9) & (times_s < 4), times_s > 4.1
    assert on[running].all(), "the power went off before the halt"
    assert not on[halted].any(), "the power was on after the halt"
    # The booster is sure to run only above 1.2 V on its pin, and sure to stay off only below 0.35 V.
    assert enable_v[running].min() > 1.3
    assert enable_v[halted].max() < 0.2


def test_knock_on_the_button_does_not_switch_on():
    _, on, _ = simulation.switch(pulse(0.1, 0.2), cell_v=4.5)
    assert not on.any()


def test_long_press_cuts_the_power_and_letting_go_at_once_does_not_bring_it_back():
    _, off_s = simulation.held_s(4.5, 0.8)
    times_s, on, _ = simulation.switch(pulse(0, off_s + 0.1), cell_v=4.5, threshold_v=0.8, seconds=12)
    assert off_s > 5
    assert on[times_s < off_s].any(), "the power never came on"
    after_release = on[times_s > off_s + 0.1]
    assert len(after_release) > 0, "the simulation ended before the button was released"
    assert not after_release.any()


def test_sound_output_is_flat_over_the_bands_and_stops_the_pwm():
    def headphones_db(hz):
        headphones_v, _ = simulation.sound_volts(hz)
        return 20 * np.log10(headphones_v)

    reference_db = headphones_db(200)
    assert headphones_db(20) == pytest.approx(reference_db, abs=1)
    assert headphones_db(2000) == pytest.approx(reference_db, abs=1)
    assert headphones_db(PWM_HZ) < reference_db - 55


def test_loudest_sound_is_within_the_speakers_rating():
    _, speaker_v = simulation.sound_volts(300)
    assert speaker_v**2 / SPEAKER_OHM < SPEAKER_RATING_W


def test_headphones_are_as_loud_as_on_revision_a_so_that_one_volume_setting_suits_both():
    headphones_v, _ = simulation.sound_volts(200)
    assert headphones_v == pytest.approx(0.34, rel=0.05)


def test_input_diodes_of_the_idle_headphone_amplifier_leave_the_speaker_clean():
    assert simulation.speaker_distortion(200) < 0.02
    without_series_resistors = "alter R45 1m\nalter R46 1m"
    assert simulation.speaker_distortion(200, without_series_resistors) > 0.1


def test_patients_current_is_within_the_limits_with_any_single_fault():
    faults_ua = dict(patient_current.most_ua())
    assert faults_ua.pop("No fault") < patient_current.NORMAL_LIMIT_UA
    assert len(faults_ua) >= 6
    assert {fault: ua for fault, ua in faults_ua.items() if ua >= patient_current.FAULT_LIMIT_UA} == {}


def test_simulated_currents_are_those_of_ohms_law():
    ohm = 0.99 * spice.values("electrodes.inc")["R42"]
    found_ua = patient_current.most_ua()
    assert found_ua["No fault"] == pytest.approx(3.37e6 / (1.5 * ohm), rel=0.01)
    assert found_ua["One of R42 to R44 is shorted"] == pytest.approx(3.37e6 / (0.5 * ohm), rel=0.01)


def test_manual_gives_the_simulated_figures():
    page = (SPICE.parents[1] / "docs" / "board.md").read_text(encoding="utf-8")
    rows = list(simulation.table_rows())
    assert len(rows) >= 22
    assert [row for row in rows if row not in page] == []


def test_ladder_rises_evenly_through_all_1024_codes():
    printed = subprocess.run(["ngspice", "-b", SPICE / "ladder.cir"], capture_output=True, text=True, check=True).stdout
    found = {name: float(value) for name, value in re.findall(r"^(\w+) += +(\S+)$", printed, re.M)}
    assert found["largest_error"] < 0.1
    assert 0.85 < found["smallest_step"] <= found["largest_step"]
    assert found["largest_step"] < 1.15


def test_ladder_has_the_values_of_the_parts_list():
    simulated = dict(re.findall(r"^(R\d+) \w+ \w+ (\S+)$", (SPICE / "ladder.inc").read_text(), re.M))
    assert len(simulated) == 20
    listed = kit.values()
    assert simulated == {reference: listed.get(reference) for reference in simulated}
