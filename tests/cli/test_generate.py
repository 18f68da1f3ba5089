import re
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from click.testing import CliRunner

from appliance.analysis.analyzer import analyze
from appliance.cli import main
from appliance.generator.cases import CASES
from appliance.recordings.sources import open_source


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, status=0):
    result = CliRunner().invoke(main, ["generate", *words], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def files():
    return sorted(path.name for path in Path().iterdir())


def test_a_case_is_written_with_labels_that_cover_it():
    run("normal", "--bpm", "95", "--seconds", "7.5", "-o", "heart.wav")
    sound, rate_hz = sf.read("heart.wav")
    labels = np.loadtxt("heart.tsv")
    assert sound.shape == (7.5 * rate_hz,)
    assert [*labels[:, 0], 7.5] == [0, *labels[:, 1]]
    assert list(labels[:5, 2]) == [4, 1, 2, 3, 4]
    assert 60 / np.diff(labels[labels[:, 2] == 1, 0]).mean() == pytest.approx(95, abs=0.01)
    state = labels[np.searchsorted(labels[:, 1], np.arange(len(sound)) / rate_hz), 2]
    assert sound[state % 2 == 1].std() > 8 * sound[state % 2 == 0].std()


def test_the_ecg_is_channel_2():
    run("septal-defect", "--ecg", "--snr", "-10", "--seed", "3", "-o", "both.FLAC")
    samples, rate_hz = sf.read("both.FLAC")
    found = analyze(samples[:, 0], rate_hz, ecg=samples[:, 1], method="energy")
    assert found.heart_rate_bpm == pytest.approx(72, abs=0.5)


def test_the_default_file_name_never_overwrites_a_file():
    run("Aortic", "Stenosis")
    run("aortic_stenosis")
    assert files() == ["aortic-stenosis-2.tsv", "aortic-stenosis-2.wav", "aortic-stenosis.tsv", "aortic-stenosis.wav"]


def test_help_lists_the_cases():
    text = run("--help")
    assert [name for name in CASES if f"  {name} " not in text] == []


@pytest.mark.parametrize(
    ("words", "status", "says"),
    [
        ("", 2, "either a case or --from"),
        ("normal --from x.wav", 2, "either a case or --from"),
        ("nromal", 2, "Did you mean normal"),
        ("normal --bpm 221", 2, "220"),
        ("normal --bpm nan", 2, "not a number"),
        ("normal --seconds 1e9", 2, "3600"),
        ("normal --seed -1", 2, "--seed"),
        ("normal --channel 1", 2, "go with --from"),
        ("normal -o x.tsv", 2, ".wav or .flac"),
        ("normal -o nowhere/x.wav", 1, "no folder nowhere"),
        pytest.param("normal -o " + "x" * 300 + ".wav", 1, "too long", marks=pytest.mark.unix("that error")),
        ("--from x.wav --ecg", 2, "go with a case"),
        ("--from missing.wav", 1, "missing.wav"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_and_writes_nothing(words, status, says):
    assert says in run(*words.split(), status=status)
    assert files() == []


def test_a_recording_is_looped_in_8_bits_with_its_errors_printed():
    run("mitral-regurgitation", "--bpm", "80", "-o", "real.wav")
    text = run("--from", "real.wav", "--seconds", "9")
    sound, rate_hz = sf.read("real-loop.wav", dtype="int16")
    length = int(re.search(r"(\d+) samples", text)[1])
    assert (rate_hz, len(sound)) == (44_100, 9 * 44_100)
    assert not (sound % 256).any()
    assert np.array_equal(sound[length:], sound[:-length])
    assert analyze(sound, rate_hz).heart_rate_bpm == pytest.approx(80, abs=2)
    rmse, largest = map(float, re.search(r"RMSE ([\d.]+), largest error ([\d.]+)", text).groups())
    assert 0.002 < rmse < largest < 0.2


@pytest.mark.parametrize("name", ["a0020.hea", "23625_PV.wav", "50229_MV.hea"])
def test_a_loop_of_a_real_recording_keeps_its_rate(shared, name):
    run("--from", str(shared / "samples" / name), "-o", "loop.wav")
    original, looped = (
        analyze(*sf.read(path)) for path in ((shared / "samples" / name).with_suffix(".wav"), "loop.wav")
    )
    assert looped.heart_rate_bpm == pytest.approx(original.heart_rate_bpm, rel=0.08)


@pytest.mark.parametrize(
    "words",
    [
        "--from 1/sound.wav -o 1/../1/sound.wav",
        pytest.param("--from link.wav -o 1/sound.wav", marks=pytest.mark.unix("symbolic links")),
        "--from 1 -o 1/sound.wav",
        "--from 1/sound.hea -o 1/sound.wav",
    ],
)
def test_the_input_is_never_overwritten(words):
    Path("1").mkdir()
    Path("1/sound.wav").write_bytes(b"the only copy")
    Path("link.wav").symlink_to("1/sound.wav")
    assert "would be lost" in run(*words.split(), status=1)
    assert Path("1/sound.wav").read_bytes() == b"the only copy"


def test_a_stored_recording_is_never_overwritten():
    Path("recording.json").write_text("{}")
    Path("sound.wav").write_bytes(b"the only copy")
    assert "would be lost" in run("normal", "-o", "sound.wav", status=1)
    assert Path("sound.wav").read_bytes() == b"the only copy"


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_generated_file_and_its_loop_are_known_to_be_synthetic_and_no_other_is(name):
    run("normal", "-o", name)
    sf.write("real.wav", *sf.read(name))
    for source, synthetic in ((name, True), ("real.wav", False)):
        run("--from", source, "--seconds", "1", "-o", "loop.wav")
        assert [open_source(each).synthetic for each in (source, "loop.wav")] == [synthetic] * 2
