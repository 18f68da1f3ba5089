"""Small files of each format that we parse ourselves, and reproducible ways to corrupt them."""

import re
import warnings

import numpy as np
import pyedflib
import soundfile
from scipy.io import savemat

from appliance.errors import StethoError
from appliance.formats import detect
from appliance.recordings.sources import open_source
from tests.formats.thumps import thumps

_AWKWARD_BYTES = [
    b"", b"0", b"-1", b"99999999", b"1e99", b"1e-320", b"1e999", b"nan", b"inf", b'"', b",", b";", b"\t", b" ", b"\n",
    b"\r", b"\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\0", b"12:00:00.5", b"fs=", b"\xd9\xa3", b".",
    b"9" * 400,
]  # fmt: skip


def seeds(folder):
    """Writes the valid files to `folder`, and returns the ones to corrupt. The WFDB signal file is left intact."""
    sound = thumps(0.5, 1000)
    time_s = np.arange(len(sound)) / 1000
    rows = list(zip(time_s, sound, strict=True))
    texts = {
        "scope.csv": "Sample Interval,1e-3,\ntime (s),pcg,ecg\n"
        + "".join(f"{t},{x:.3f},{t % 0.1:.2f}\n" for t, x in rows),
        "sheet.csv": '"ms";"V"\r\n' + "".join(f'"{1000 * t:.0f}";"{x:.3f}"\r\n'.replace(".", ",") for t, x in rows),
        "monitor.txt": "".join(f"12:00:{t // 0.01 / 100:06.3f} -> mic: {1000 * x:.0f}\n" for t, x in rows),
        "row.txt": "fs = 1 kHz\n" + ",".join(f"{x:.2f}" for x in sound),
        "biopac.txt": "1 msec/sample\n1 channels\nPCG\nmV\nCH1\n500\n" + "".join(f"{x:.3f}\n" for x in sound),
        "bitalino.txt": '# {"a": {"sensor": ["ECG"], "column": ["nSeq", "A1"], "sampling rate": 100}}\n'
        + "".join(f"{n % 16}\t{1000 * x:.0f}\n" for n, x in enumerate(sound)),
        "r.hea": "r 2 1000 160\nr.dat 212 1 12 0 0 0 0 PCG\nr.dat 212x2:1+3 1 12 0 0 0 0 ECG\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    (folder / "wide.csv").write_text(texts["sheet.csv"], "utf-16")
    (1000 * sound).astype("<i2").tofile(folder / "r.dat")
    workspace = {"take": {"pcg": sound.astype("f4"), "Fs": 1000}, "notes": np.array(["apex", 3], object)}
    savemat(folder / "plain.mat", workspace)
    savemat(folder / "packed.mat", {"y": np.stack([time_s, sound]), "fs": "1000"}, do_compression=True)
    savemat(folder / "old.mat", {"dt": 0.001, "x": (1000 * sound).astype("i2")}, format="4")
    bounds = {"datastart": [[1.0], [501.0]], "dataend": [[500.0], [1000.0]], "samplerate": [[1e3], [1e3]]}
    savemat(folder / "labchart.mat", bounds | {"titles": ["ECG", "PCG"], "data": np.tile(sound, 2)}, format="4")
    np.save(folder / "a.npy", np.rec.fromarrays([time_s, sound], names="t,pcg"))
    np.savez_compressed(folder / "a.npz", data=sound, labels=["PCG"], fs=1000)
    for name, kind in (("a.edf", pyedflib.FILETYPE_EDFPLUS), ("a.bdf", pyedflib.FILETYPE_BDF)):
        with pyedflib.EdfWriter(str(folder / name), 2, kind) as writer:
            writer.setSignalHeaders([{"label": "PCG", "sample_frequency": 400}, {"label": "ECG"}])
            writer.writeSamples([thumps(2, 400), thumps(2, 100)])
    (folder / "broken.edf").write_bytes((folder / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D"))
    soundfile.write(folder / "a.wav", sound, 1000, "FLOAT")
    (folder / "a.wav").write_bytes(re.sub(rb"(?s)data....", b"data\0\0\0\0", (folder / "a.wav").read_bytes(), count=1))
    return sorted(path for path in folder.iterdir() if path.suffix != ".dat")


def corrupted(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(1 + min(len(data), rng.choice([64, 400, 1100, len(data)]))))  # headers matter most
        odd = _AWKWARD_BYTES[rng.integers(len(_AWKWARD_BYTES))]
        match rng.integers(6):
            case 0:
                data[at : at + 1] = rng.bytes(1)
            case 1:
                data[at : at + len(odd)] = odd
            case 2:
                data[at : at + int(rng.integers(9))] = odd
            case 3:
                del data[at:]
            case 4:
                data[at:at] = data[at // 2 : at]
            case _:
                data = data.replace(data[at : at + 1] or b"0", odd)
    return bytes(data)


def is_read(path, sample_rate_hz=None):
    """True if the file is read, and False if it gets an error that names it. Anything else raises, even a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        detect.looks_like_sound(path)
        try:
            blocks = open_source(path, sample_rate_hz=sample_rate_hz).blocks()
            for _, (sound, ecg) in zip(range(3), blocks, strict=False):
                assert np.isfinite(sound).all()
                assert ecg is None or np.isfinite(ecg).all()
        except StethoError as error:
            refusal = str(error)
        else:
            return True
    assert str(path.parent) in refusal
    return False


def fuzz(path, seeds):
    """Corrupts the file once for each random seed, and yields whether it was read.

    If a corrupted version raises, it is left at `path` for debugging.
    """
    data = path.read_bytes()
    for seed in seeds:
        path.write_bytes(corrupted(data, np.random.default_rng(seed)))
        yield is_read(path, 1000 if seed % 2 else None)
    path.write_bytes(data)
