import os

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from appliance.errors import StethoError
from appliance.formats import matlab
from appliance.recordings.sources import open_source, read_samples
from tests.formats.thumps import assert_thumps, thumps

SOUND, TIME_S = thumps(3, 2000), np.arange(6000) / 2000
ECG = np.cos(7 * TIME_S)
LABCHART_BOUNDS = {"datastart": [1, 6001], "dataend": [6000, 12_000]}


def saved(tmp_path, variables, **options):
    savemat(tmp_path / "a.mat", variables, **options)
    return tmp_path / "a.mat"


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("shape", ["row", "column"])
@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "u2"])
def test_rows_or_columns_of_any_version_and_type(tmp_path, options, shape, dtype):
    sound = (thumps(20, 2000) * 2000 + 2000).astype(dtype)
    path = saved(tmp_path, {"age": 7.0, "note": "apex", "x": sound, "fs": 2000}, oned_as=shape, **options)
    assert_thumps(path, seconds=20, sample_rate_hz=8000)


@pytest.mark.parametrize(
    "name", ["Fs", "FS", "sr", "srate", "SampleRate", "sampling_frequency", "samplingRate_Hz", "fs_x", "rate", "sfreq"]
)
def test_rate_however_it_is_spelt(tmp_path, name):
    assert_thumps(saved(tmp_path, {"heart_rate": 720.0, "fsm": 500, "x": SOUND, name: np.int16(2000)}))


@pytest.mark.parametrize(
    "variables",
    [
        {"x": SOUND, "dt": 0.0005},
        {"x": SOUND, "Ts": 0.0005},
        {"x": SOUND, "fs_kHz": 2},
        {"x": SOUND, "fs": "2000"},
        {"x": SOUND, "t": TIME_S},
        {"data": np.column_stack([TIME_S, SOUND])},
        {"y": np.column_stack([SOUND, SOUND]), "Fs": 2000},
        {"take": {"info": {"fs": 2000.0, "who": "é"}, "signal": SOUND}},
        {"takes": np.array([SOUND, "apex"], object), "fs": 2000},
        {"pcg": SOUND, "envelope": np.abs(SOUND[::10]), "spectrum": np.fft.fft(SOUND), "ok": SOUND > 0, "fs": 2000},
        {"pcg": SOUND, "ecg": ECG[::4], "fs": 2000},  # an ECG at a rate that nothing gives is left out
    ],
    ids=lambda variables: "-".join(variables),
)
def test_workspace_gives_its_sound_and_nothing_else(tmp_path, variables):
    assert assert_thumps(saved(tmp_path, variables, do_compression=True)).ecg is None


@pytest.mark.parametrize(
    ("variables", "options", "step"),
    [
        ({"ecg": ECG, "pcg": SOUND, "fs": 2000}, {}, 1),
        ({"ECG": ECG[::4], "PCG": SOUND, "fs_ecg": 500, "fs_pcg": 2000}, {}, 4),
        ({"ecg": ECG[::4], "pcg": SOUND, "ecg_rate": 500, "pcg_rate": 2000}, {}, 4),
        ({"ecg": {"signal": ECG[::4], "fs": 500}, "pcg": {"signal": SOUND, "fs": 2000}}, {}, 4),
        ({"ecg": ECG[::4], "pcg": SOUND, "fs": 500, "fs_pcg": 2000}, {}, 4),
        ({"ecg": ECG[::4], "pcg": SOUND, "fs": 500}, {"sample_rate_hz": 2000}, 4),
        ({"lead2": ECG[::4], "pcg": SOUND, "fs": 500, "fs_audio": 2000}, {}, 4),
        ({"data": np.r_[ECG, SOUND], "titles": ["ECG", "Chest"], "samplerate": 2000} | LABCHART_BOUNDS, {}, 1),
        ({"ecg": ECG[::4], "t": TIME_S, "pcg": SOUND, "fs_ecg": 500}, {}, 4),
        ({"EKG": ECG[::4], "pcg": SOUND, "ecg_info": {"fs": 500}, "fs": 2000}, {}, 4),
        ({"data": np.column_stack([ECG, SOUND]), "labels": ["ECG", "Chest"], "isi": 0.5, "isi_units": "ms"}, {}, 1),
        ({"take": {"data": [ECG, SOUND], "labels": np.array(["ECG", "Chest"], object), "fs": 2000}}, {}, 1),
        ({"data_block1": [ECG, SOUND], "ticktimes_block1": TIME_S, "titles_block1": ["ECG", "Chest"]}, {}, 1),
        ({"val": np.stack([ECG, SOUND]), "fs": 2000}, {"ecg_channel": 1}, 1),
        ({"val": np.column_stack([SOUND, ECG]), "fs": 2000}, {"ecg_channel": 2}, 1),
    ],
)
def test_ecg_comes_at_its_own_rate(tmp_path, variables, options, step):
    clip = assert_thumps(saved(tmp_path, variables, do_compression=True), **options)
    assert clip.ecg_rate_hz == 2000 // step
    np.testing.assert_allclose(clip.ecg, ECG[::step])


def test_rate_that_may_be_the_ecgs_gets_a_warning_and_the_users_rate_overrides_it(tmp_path):
    path = saved(tmp_path, {"ecg": ECG, "pcg": thumps(3, 4000), "fs": 2000})
    assert "fs was taken to belong to its sound" in open_source(path).warnings[0]
    assert assert_thumps(path, 4000, sample_rate_hz=4000).ecg_rate_hz == 2000


@pytest.mark.parametrize(
    ("variables", "warning"),
    [
        ({"pcg": SOUND, "fs_orig": 2000}, "fs_orig was taken for the rate"),
        ({"pcg": SOUND, "emg": np.r_[ECG, ECG], "fs": 2000}, "fs was taken to belong to its sound and not to 'emg'"),
        ({"pcg": SOUND, "ecg": ECG[::4], "fs_pcg": 2000}, "that ECG was left out. Save its rate as fs_ecg."),
        ({"pulse": SOUND, "fs": 2000}, "'pulse' was read as the sound"),
    ],
)
def test_what_was_assumed_or_left_out_is_named(tmp_path, variables, warning):
    (given,) = open_source(saved(tmp_path, variables)).warnings
    assert warning in given


@pytest.mark.parametrize("name", ["Finger Pulse", "BP", "Blood Pressure", "Force", "Heart Rate", "ACC"])
def test_other_signal_beside_an_ecg_is_not_taken_for_the_sound(tmp_path, name):
    path = saved(tmp_path, {"data": np.r_[SOUND, ECG], "titles": [name, "ECG"], "samplerate": 2000} | LABCHART_BOUNDS)
    clip = read_samples(path)
    assert not clip.sound.any()
    np.testing.assert_allclose(clip.ecg, ECG)


def labchart(blocks, **changes):
    """The variables of a LabChart export. Each block is (pulse at 20 Hz, ECG, sound), with None for one that is off."""
    counts = np.array([[0 if samples is None else len(samples) for samples in block] for block in blocks])
    ends = np.cumsum(counts).reshape(counts.shape)
    return {
        "data": np.concatenate([samples for block in blocks for samples in block if samples is not None]),
        "datastart": np.where(counts, ends - counts + 1.0, -1).T,
        "dataend": np.where(counts, ends, -1.0).T,
        "samplerate": np.where(counts, [20.0, 500.0, 2000.0], 0).T,
        "titles": ["Pulse", "ECG", "Channel 3"],
        "tickrate": np.full(len(blocks), 2000.0),
    } | changes


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize("first", [ECG[::100], None])
def test_labchart_channels_that_lie_end_to_end_are_taken_apart(tmp_path, version, first):
    clip = assert_thumps(saved(tmp_path, labchart([(first, ECG[::4], SOUND)]), format=version))
    np.testing.assert_allclose(clip.ecg, ECG[::4])


@pytest.mark.parametrize("first", [ECG[::100], None])
def test_labchart_channels_keep_their_numbers_beside_one_that_is_slow_or_empty(tmp_path, first):
    path = saved(tmp_path, labchart([(first, ECG[::4], SOUND)], titles=["a", "b", "c"]))
    np.testing.assert_allclose(assert_thumps(path, channel=3, ecg_channel=2).ecg, ECG[::4])
    for option in ("channel", "ecg_channel"):
        with pytest.raises(StethoError, match=r"Channel 1 of .* is empty, or too slow"):
            read_samples(path, **{option: 1})


def test_labchart_blocks_keep_the_ecg_beside_its_sound(tmp_path):
    clip = read_samples(saved(tmp_path, labchart([(None, None, SOUND), (None, ECG[::4], SOUND)])))
    np.testing.assert_allclose(clip.sound, np.r_[SOUND, np.full(2000, np.nan), SOUND])
    np.testing.assert_allclose(clip.ecg[2000:], ECG[::4])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": SOUND}, "damaged LabChart"),
        ({"samplerate": [[0, 0], [500, 500], [2000, 1000]]}, "one block at a time"),
    ],
)
def test_labchart_export_that_cannot_be_used_says_why(tmp_path, changes, cause):
    with pytest.raises(StethoError, match=cause):
        open_source(saved(tmp_path, labchart([(None, ECG[::4], SOUND)] * 2, **changes)))


@pytest.mark.parametrize("endian", ["BIG", "LITTLE"])
@pytest.mark.parametrize("version", ["MAT4", "MAT5"])
def test_file_from_another_writer_in_either_byte_order(tmp_path, version, endian):
    soundfile.write(tmp_path / "a", SOUND, 2000, format=version, endian=endian)
    assert_thumps(tmp_path / "a")


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize(
    ("variables", "cause", "options"),
    [
        ({"gain": 44100.0, "x": SOUND}, "no variable such as fs .* --sample-rate", {"sample_rate_hz": 2000}),
        ({"x": SOUND, "fs": 8000, "fs_new": 2000}, "fs and fs_new differ.*--sample-rate", {"sample_rate_hz": 2000}),
        ({"ecg": ECG[::2], "x": SOUND, "fs": 1000}, "fs may belong to either.*--sample-rate", {"sample_rate_hz": 2000}),
        ({"pcg": SOUND, "trigger": ECG, "ecg": ECG[::4], "fs": 500}, "'ecg' differ in", {"sample_rate_hz": 2000}),
        ({"resp": ECG[::2], "pcg": SOUND, "fs": 1000}, "'resp' differ in length", {"sample_rate_hz": 2000}),
        ({"pcg": SOUND, "rate": 2000, "fs_orig": 4000}, "fs_orig and rate differ", {"sample_rate_hz": 2000}),
        ({"x": SOUND, "fs_ecg": 1000}, "--sample-rate", {"sample_rate_hz": 2000}),
        ({"x": SOUND, "fs_emg": 1000}, "--sample-rate", {"sample_rate_hz": 2000}),
        ({"a": ECG, "b": SOUND, "fs": 2000}, r"1 \(a\), 2 \(b\) with --channel", {"channel": 2}),
    ],
)
def test_ambiguous_rate_or_channel_is_refused_until_an_option_settles_it(tmp_path, version, variables, cause, options):
    path = saved(tmp_path, variables, format=version)
    with pytest.raises(StethoError, match=cause):
        read_samples(path)
    assert_thumps(path, **options)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_file_that_is_cut_off_says_so(tmp_path, options):
    path = saved(tmp_path, {"fs": 2000, "x": SOUND}, **options)
    os.truncate(path, path.stat().st_size - 100)
    with pytest.raises(StethoError, match="cut off"):
        open_source(path)


def test_other_refusals_name_their_cause(tmp_path, monkeypatch):
    with pytest.raises(StethoError, match="has no sound"):
        open_source(saved(tmp_path, {"labels": np.ones((40, 2)), "fs": 2000}))
    path = saved(tmp_path, {"x": SOUND, "fs": 2000}, do_compression=True)
    whole = path.read_bytes()
    path.write_bytes(whole[:9000] + bytes(8) + whole[9008:])
    with pytest.raises(StethoError, match=r"damaged|cut off"):
        open_source(path)
    path.write_bytes(whole.replace(b"MATLAB 5.0", b"MATLAB 7.3"))
    with pytest.raises(StethoError, match="save -v7"):
        open_source(path)
    monkeypatch.setattr(matlab, "MAX_BYTES", 10_000)
    with pytest.raises(StethoError, match="too large"):
        open_source(saved(tmp_path, {"x": np.zeros(2000)}, do_compression=True))
