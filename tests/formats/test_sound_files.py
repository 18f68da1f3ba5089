import os
import re
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from appliance.errors import StethoError
from appliance.generator.heart import generate
from appliance.recordings.file_analysis import analyze_file
from appliance.recordings.paths import listings
from appliance.recordings.sources import open_source, read_samples, whole_clip
from tests.formats.thumps import assert_thumps, thumps

RATE_HZ = 8000
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg") and not os.environ.get("CI"), reason="needs ffmpeg")


def saved(path, samples=None, rate_hz=RATE_HZ, **options):
    soundfile.write(path, thumps(rate_hz=rate_hz) if samples is None else samples, rate_hz, **options)
    return path


def with_sizes(path, size):
    """Overwrites the sizes in a WAV header, as if the sound had `size` bytes."""
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, 4, min(size + 36, 2**32 - 1) if size else 0)
    struct.pack_into("<I", data, data.index(b"data") + 4, size)
    path.write_bytes(data)
    return path


def converted(source, target, *options):
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, *options, f"file:{target}"], check=True)
    return target


@pytest.mark.parametrize(
    ("kind", "subtype", "error"),
    [
        ("WAV", "PCM_U8", 0.01),
        ("WAV", "PCM_16", 1e-4),
        ("WAV", "PCM_24", 1e-6),
        ("WAV", "PCM_32", 1e-6),
        ("WAV", "FLOAT", 1e-6),
        ("WAV", "DOUBLE", 1e-9),
        ("WAV", "ULAW", 0.02),
        ("WAVEX", "PCM_24", 1e-6),
        ("RF64", "PCM_16", 1e-4),
        ("FLAC", "PCM_16", 1e-4),
        ("AIFF", "PCM_16", 1e-4),
        ("OGG", "VORBIS", 0.05),
        ("OGG", "OPUS", 0.1),
        ("MP3", "MPEG_LAYER_III", 0.03),
    ],
)
def test_every_format_gives_the_same_sound_whatever_the_file_is_called(tmp_path, kind, subtype, error):
    sound = thumps(20)  # more than one block
    clip = read_samples(saved(tmp_path / "notes.raw", sound, format=kind, subtype=subtype))
    assert (clip.rate_hz, clip.ecg) == (RATE_HZ, None)
    np.testing.assert_allclose(clip.sound, sound, atol=error)


@pytest.mark.parametrize("size", [0, 4800, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize("kind", ["WAV", "WAVEX"])
def test_wav_whose_sizes_were_never_finished_is_read_to_its_end(tmp_path, kind, subtype, size):
    path = saved(tmp_path / "a.wav", np.column_stack([-thumps(1), thumps(1)]), format=kind, subtype=subtype)
    clean = read_samples(path, channel=2).sound
    np.testing.assert_array_equal(read_samples(with_sizes(path, size), channel=2).sound, clean)


@pytest.mark.parametrize("tail", [b"LIST\x04\0\0\0INFO", b"TAG" + bytes(125), b"id3 \x02\0\0\0ab"])
def test_tags_after_the_sound_are_not_played(tmp_path, tail):
    path = saved(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes() + tail)
    assert len(read_samples(path).sound) == 3 * RATE_HZ


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("other", ["silent", "offset", "hiss", "hum", "inverted"])
def test_stereo_with_one_useless_channel_gives_the_heart(tmp_path, side, other):
    heart = thumps()
    useless = {
        "silent": 0 * heart,
        "offset": 0 * heart + 0.3,
        "hiss": np.random.default_rng(0).normal(0, 0.01, len(heart)),
        "hum": 0.05 * np.sin(2 * np.pi * 50 * np.arange(len(heart)) / RATE_HZ),
        "inverted": -heart,
    }[other]
    path = saved(tmp_path / "a.wav", np.column_stack([useless, heart] if side else [heart, useless]))
    np.testing.assert_allclose(np.abs(read_samples(path).sound), np.abs(heart), atol=1e-4)


def test_quiet_heart_is_not_passed_over_for_a_loud_second_channel(tmp_path):
    path = saved(tmp_path / "a.wav", np.column_stack([thumps() / 30, np.roll(thumps(), 900)]))
    np.testing.assert_allclose(read_samples(path).sound, thumps() / 30, atol=1e-4)


def test_sound_is_the_other_channel_when_the_ecg_comes_first(tmp_path):
    clip = read_samples(saved(tmp_path / "a.wav", np.column_stack([thumps() / 2, thumps()])), ecg_channel=1)
    np.testing.assert_allclose(clip.sound, thumps(), atol=1e-4)
    np.testing.assert_allclose(clip.ecg, thumps() / 2, atol=1e-4)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", ["a.wav", "a.csv"])
def test_an_ecg_with_no_name_is_recognised_on_either_side(tmp_path, name, order):
    heart = generate("mitral-regurgitation", rate_hz=2000)
    path, columns = tmp_path / name, np.column_stack([heart.ecg, heart.sound][::order])
    if name.endswith(".csv"):
        np.savetxt(path, columns, "%.5f", ",")
    else:
        saved(path, columns, 2000)
    clip = read_samples(path, sample_rate_hz=2000)
    np.testing.assert_allclose(clip.sound, heart.sound, atol=1e-4)
    np.testing.assert_allclose(clip.ecg, heart.ecg, atol=1e-4)


@pytest.mark.parametrize("options", [{"channel": 1}, {"ecg_channel": 2}])
def test_an_ecg_that_is_named_as_the_sound_clears_nobody(tmp_path, options):
    heart = generate("mitral-regurgitation", rate_hz=2000)
    murmur = analyze_file(saved(tmp_path / "a.wav", np.column_stack([heart.ecg, heart.sound]), 2000), **options).murmur
    assert (murmur.verdict, murmur.reason) == ("unknown", "the sound is an ECG")


def test_two_leads_and_no_sound_give_the_rate_and_no_verdict(tmp_path):
    ecg = generate("normal", rate_hz=2000).ecg
    findings = analyze_file(saved(tmp_path / "a.wav", np.column_stack([ecg, -ecg / 2]), 2000))
    assert findings.heart_rate_bpm == pytest.approx(72, abs=1)
    assert findings.murmur.reason == "the sound is an ECG"


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"channel": 2}, "no channel 2"), ({"ecg_channel": 0}, "no channel 0")],
)
def test_wrong_channel_is_named(tmp_path, options, cause):
    with pytest.raises(StethoError, match=cause):
        read_samples(saved(tmp_path / "a.wav"), **options)


def test_float_file_written_in_counts_is_brought_within_full_scale(tmp_path):
    sound = read_samples(saved(tmp_path / "a.wav", thumps() * 32768, subtype="FLOAT")).sound
    assert 0.1 < sound.max() < 1
    np.testing.assert_allclose(sound / sound.max(), thumps() / thumps().max(), atol=1e-6)


@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "ogg", "mp3"])
@pytest.mark.parametrize("kept", [0.6, 30, 6])
def test_file_that_is_cut_off_says_so(tmp_path, kind, kept):
    path = saved(tmp_path / f"a.{kind}", thumps(20) + np.random.default_rng(0).normal(0, 0.01, 20 * RATE_HZ))
    os.truncate(path, kept if kept > 1 else int(kept * path.stat().st_size))
    with pytest.raises(StethoError, match="cut off" if (kind, kept) != ("aiff", 6) else "not a sound file"):
        read_samples(path)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file|File not found"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: saved(path, np.zeros(0)), "is empty"),
        (lambda path: path.write_text("Dear colleague,\n" * 99), "not a sound file"),
        (lambda path: saved(path, np.full((9000, 2), np.inf), subtype="FLOAT"), "NaN or infinite"),
        (lambda path: saved(path, rate_hz=399), "399 Hz"),
        (lambda path: saved(path, np.zeros(99), rate_hz=384_000), "384000 Hz"),
        (lambda path: saved(path, np.zeros((99, 2)), rate_hz=500_000_000), "500000000 Hz"),
        (lambda path: saved(path, np.zeros((99, 65))), "65 channels"),
        pytest.param(lambda path: os.mkfifo(path), "pipe", marks=pytest.mark.unix("named pipes")),
        (os.mkdir, "folder"),
    ],
)
def test_unreadable_file_gets_its_cause(tmp_path, make, cause):
    make(tmp_path / "a.wav")
    with pytest.raises(StethoError, match=cause):
        read_samples(tmp_path / "a.wav")


@pytest.mark.parametrize("width", [1, 2])
def test_two_days_are_accepted_and_more_is_refused_unread(tmp_path, width):
    path = with_sizes(saved(tmp_path / "a.wav", np.tile(thumps(3, 1000)[:, None], width), rate_hz=1000), 0)
    os.truncate(path, 44 + 48 * 3600 * 2000 * width)
    assert open_source(path, channel=1).sound.duration_s == 48 * 3600
    with pytest.raises(StethoError, match="too long to hold"):
        read_samples(path, channel=1)
    os.truncate(path, 49 * 3600 * 2000 * width)
    with pytest.raises(StethoError, match="48 hours"):
        open_source(path)


@needs_ffmpeg
def test_m4a_goes_through_ffmpeg_and_says_when_that_is_missing(tmp_path, monkeypatch):
    wav = saved(tmp_path / "a.wav", np.column_stack([0 * thumps(), thumps()]))
    path = converted(wav, tmp_path / "-memo: 1.m4a", "-movflags", "faststart")
    monkeypatch.chdir(tmp_path)
    np.testing.assert_allclose(read_samples(path.name).sound[: 3 * RATE_HZ], thumps(), atol=0.05)
    os.truncate(path, path.stat().st_size * 2 // 3)
    with pytest.raises(StethoError, match="cut off"):
        read_samples(path, channel=2)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(StethoError, match="Install ffmpeg"):
        read_samples(path)


@needs_ffmpeg
@pytest.mark.parametrize("options", [["-f", "flac"], ["-f", "aiff"], ["-f", "mp3", "-q:a", "2"], ["-f", "mp3"]])
def test_file_written_to_a_pipe_is_read_to_its_end(tmp_path, options):
    noisy_start = thumps(20) + np.random.default_rng(0).normal(0, 0.1, 20 * RATE_HZ) * (np.arange(20 * RATE_HZ) < 9000)
    command = ["ffmpeg", "-v", "error", "-i", saved(tmp_path / "a.wav", noisy_start), *options, "-"]
    (tmp_path / "piped").write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    assert len(read_samples(tmp_path / "piped").sound) / RATE_HZ == pytest.approx(20, abs=0.3)


def test_mp3_that_does_not_state_its_length_is_read_whole_with_no_other_program(tmp_path, monkeypatch):
    noisy_start = thumps(20) + np.random.default_rng(0).normal(0, 0.1, 20 * RATE_HZ) * (np.arange(20 * RATE_HZ) < 9000)
    path = saved(tmp_path / "a.mp3", noisy_start)
    path.write_bytes(re.sub(b"Xing|Info", bytes(4), path.read_bytes(), count=1))
    monkeypatch.setenv("PATH", "")
    assert len(read_samples(path).sound) / RATE_HZ == pytest.approx(20, abs=0.3)


def test_reading_leaves_no_descriptor_open(tmp_path):
    def lowest_free():
        os.close(descriptor := os.open(path, os.O_RDONLY))
        return descriptor

    path = saved(tmp_path / "a.flac")
    before = lowest_free()
    read_samples(path)
    assert lowest_free() <= before


@needs_ffmpeg
@pytest.mark.parametrize(("name", "codec"), [("a.caf", "alac"), ("a.oga", "flac")])
def test_encoding_that_libsndfile_lacks_goes_through_ffmpeg(tmp_path, monkeypatch, name, codec):
    path = converted(saved(tmp_path / "a.wav"), tmp_path / name, "-c:a", codec)
    np.testing.assert_allclose(read_samples(path).sound, thumps(), atol=1e-4)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(StethoError, match="Install ffmpeg"):
        read_samples(path)


@pytest.mark.parametrize(
    ("kind", "rate_field"),
    [("XI", b""), ("HTK", struct.pack(">I", 1250)), ("SDS", b"\x48\x50\x07"), ("AIFF", b"\x40\x0b\xfa")],
)
def test_rate_that_libsndfile_would_make_up_is_asked_for(tmp_path, kind, rate_field):
    path = saved(tmp_path / "a", format=kind)
    path.write_bytes(path.read_bytes().replace(rate_field, bytes(len(rate_field)), 1))
    with pytest.raises(StethoError, match="--sample-rate"):
        read_samples(path)
    assert_thumps(path, RATE_HZ, sample_rate_hz=RATE_HZ)


def test_nan_and_infinite_samples_are_a_gap_that_plays_without_a_click(tmp_path):
    sound = thumps(20) + 0.25
    lost = np.r_[0:5, 127_990:128_010, 150_000]  # at the start, across two blocks, and alone
    sound[lost] = [np.nan] * 25 + [np.inf]
    path = saved(tmp_path / "a.wav", sound, subtype="FLOAT")
    assert np.flatnonzero(np.isnan(read_samples(path).sound)).tolist() == lost.tolist()
    np.testing.assert_allclose(whole_clip(open_source(path)).sound, thumps(20) + 0.25, atol=1e-3)


def test_folder_means_its_sound_files_and_names_the_rest(tmp_path):
    for name in ("b.WAV", "a.flac", "no suffix", "._b.wav"):
        saved(tmp_path / name, format="WAV")
    (tmp_path / "broken.mp3").touch()
    (tmp_path / "notes.txt").write_text("not sound")
    np.savetxt(tmp_path / "serial.txt", thumps(1))
    np.savetxt(tmp_path / "labels.tsv", [(n / 8, (n + 1) / 8, n % 4 + 1) for n in range(900)], "%g", "\t")
    (tmp_path / "inner.wav").mkdir()
    (found,) = listings(f"{tmp_path}/.")
    prefix = f"{tmp_path}/.{os.sep}"
    sound_files = [path.removeprefix(prefix) for path in found.files]
    assert sound_files == ["a.flac", "b.WAV", "broken.mp3", "no suffix", "serial.txt"]
    assert [path.removeprefix(prefix) for path in found.skipped] == ["labels.tsv", "notes.txt"]
    assert "no sound files" in list(listings(str(tmp_path / "inner.wav")))[-1].problem
