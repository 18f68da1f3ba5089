import os

import numpy as np
import pytest

from appliance.errors import StethoError
from appliance.recordings.paths import listing
from appliance.recordings.sources import open_source
from tests.formats.thumps import assert_thumps, thumps

SOUND, TIME_S = thumps(3, 2000), np.arange(6000) / 2000
ECG = np.cos(7 * TIME_S)


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "f2", "i2", "u2"])
@pytest.mark.parametrize("shape", [-1, (1, -1), (-1, 1)])
def test_array_of_any_type_needs_only_its_rate(tmp_path, dtype, shape):
    np.save(tmp_path / "a.npy", (SOUND * 1000 + 1000).astype(dtype).reshape(shape))
    with pytest.raises(StethoError, match="--sample-rate"):
        open_source(tmp_path / "a.npy")
    assert_thumps(tmp_path / "a.npy", sample_rate_hz=2000)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("axis", [0, 1])
def test_channels_may_be_rows_or_columns_in_either_order(tmp_path, order, axis):
    np.save(tmp_path / "a.npy", np.array(np.stack([TIME_S, ECG, SOUND], axis), order=order))
    np.testing.assert_allclose(assert_thumps(tmp_path / "a.npy", ecg_channel=1).ecg, ECG, atol=1e-9)


def test_fields_of_records_are_channels_by_name(tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays([TIME_S, ECG, SOUND.astype("f4")], names="time,ecg,mic"))
    np.testing.assert_allclose(assert_thumps(tmp_path / "a.npy").ecg, ECG, atol=1e-9)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize(
    "arrays",
    [
        {"ecg": ECG, "pcg": SOUND, "fs": 2000, "notes": {"site": "apex"}, "who": "Zoë"},
        {"data": np.column_stack([ECG, SOUND]), "labels": ["ECG", "Chest"], "sample_rate": 2000.0},
    ],
)
def test_archive_is_read_like_a_matlab_workspace(tmp_path, save, arrays):
    save(tmp_path / "a.npz", **arrays)
    np.testing.assert_allclose(assert_thumps(tmp_path / "a.npz").ecg, ECG)


def test_pickles_and_files_that_are_cut_off_are_refused(tmp_path):
    np.save(tmp_path / "pickled.npy", {"pcg": SOUND})
    with pytest.raises(StethoError, match="pickled"):
        open_source(tmp_path / "pickled.npy")
    for name, save in (("a.npy", np.save), ("a.npz", np.savez)):
        save(tmp_path / name, SOUND)
        os.truncate(tmp_path / name, 9000)
        with pytest.raises(StethoError, match="cut off"):
            open_source(tmp_path / name, sample_rate_hz=2000)


def test_folder_passes_over_arrays_too_short_to_be_signals(tmp_path):
    np.save(tmp_path / "sound.npy", SOUND)
    np.save(tmp_path / "labels.npy", np.arange(20))
    assert listing(str(tmp_path)).files == (str(tmp_path / "sound.npy"),)
