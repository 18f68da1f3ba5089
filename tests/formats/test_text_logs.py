import os
from datetime import datetime, timedelta

import numpy as np
import pytest

from appliance.errors import StethoError
from appliance.formats import text_log
from appliance.recordings.sources import open_source, read_samples
from tests.formats.thumps import assert_thumps, thumps, thumps_at

TIME_S = np.arange(6000) / 2000
ECG = np.cos(7 * TIME_S)


def log(tmp_path, title, row, times_s=TIME_S, encoding="utf-8", change=lambda text: text):
    """Writes a log of thumps with `title` above its rows, and passes its text through `change`.

    `row` is a format string. Its fields are the time as t (seconds), ms, tick (whole ms), us or at (a datetime); the
    row's index n and its double, twice; the sound as x (volts) or c (counts); and an ECG, e.
    """
    noon = datetime(2026, 3, 4, 12, 59, 58)
    rows = (
        row.format(
            t=t,
            tick=round(1e6 * t) // 1000,
            ms=1e3 * t,
            us=round(1e6 * t),
            n=n,
            twice=2 * n,
            x=x,
            c=round(2000 * x + 1024),
            e=np.cos(7 * t),
            at=noon + timedelta(0, t),
        )
        for n, (t, x) in enumerate(zip(times_s.tolist(), thumps_at(times_s).tolist(), strict=True))
    )
    (tmp_path / "log").write_bytes(change(title + "\n".join(rows) + "\n").encode(encoding))
    return tmp_path / "log"


def commas(text):
    return text.replace(".", ",")


@pytest.mark.parametrize(
    ("title", "row"),
    [
        ("time,volts\n", "{t:.5f},{x:.5f}"),
        ("", "{t:.18e} {x:.18e}"),
        ("# time (ms)   level (mV)\n", "{ms:10.2f}  {x:10.4f}"),
        ("time|volts\n", "{ms:g} | {x:g}"),
        ("Chest, 2 March 2026,\n,\nmicros,adc,\n", "{us},{c},"),
        ('"Zeit [µs]"\t"Wert"\n', '"{us}"\t"{c:,}"'),
        ("Time,Channel A\n(ms),(V)\n\n", "{ms:.4f},{x:.4f}"),  # PicoScope
        ("x-axis,1\nsecond,Volt\n", "{t:+.6E},{x:+.6E}"),  # Keysight
        ("X,CH1,Start,Increment,\nSequence,Volt,-1.5e+00,5.0e-04\n", "{n},{x:.2e},"),  # Rigol
        ("Record Length,6000,,0,0,\n", ",,,{t:.6f},{x:.4f},"),  # Tektronix
        (",0,1\n", "{n},{t},{x}"),  # pandas
        ("sample,time_s,heart sound,temperature\n", "{n},{t:.4f},{c},{e:.2f}"),
        ("", "0 {ms:.1f} {c} 4095"),  # constants hold a serial plotter's scale
        ("ets Jun  8 2016\x01\x00\nrst:0x1 (POWERON_RESET)\n", "micros: {us}, mic: {c}"),
        ("", "t={ms:.1f}ms v={x:.4f}V"),
        ("millis,value\n", "{tick},{c}"),  # coarser than the samples
        ("", "{tick} {c}"),
        ("timestamp,pcg\n", "{at:%Y-%m-%dT%H:%M:%S.%f}+01:00,{x:.4f}"),
        ("date,time,pcg\n", "{at:%d/%m/%Y},{at:%H:%M:%S},{x:.4f}"),
        ("Time,pcg\n", "{at:%d-%b-%Y %H:%M:%S.%f},{x:.4f}"),  # MATLAB's timetable
        ("t,noise,pcg\nsome 0,0,0\n", "{t},{e},{x:.4f}"),
        ("", "{at:%H:%M:%S.%f} -> {c}"),  # the Arduino monitor
        ("", "[{at:%Y-%m-%d %H:%M:%S.%f}] {c}"),
        ("# Sampling Rate (Hz):= 2000.00\n", "{c}"),
        ("Sample rate: 2,000 Hz. Heart rate: 120. Baud rate: 115200\nvalue\n", "{x:.4f}"),
        ('# {"sampling rate": 2000}\n', "b'{c}\\r\\n'"),
        ("fs = 2 kHz\n", "{c:,}"),
        ("sample_rate_hz,2000\n", "{c},"),
        ("a.acq\n0.5 msec/sample\n1 channels\nChest\nmV\nmilliSec\tCH1\n\t6000\n", "{ms:g}\t{x:.4f}"),  # AcqKnowledge
        ("a.acq\n0.5 msec/sample\n1 channels\nChest\nmV\nCH1\n6000\n", "{x:.4f}"),
        ("0.5 msec/sample\n1 channels\nChest\n\nsec,CH2,\n,6000 samples,\n", "{t},{x:.4f},"),
        ("Interval=\t0.0005 s\nChannelTitle=\tChest\nRange=\t2.000 V\n", "{x:.4f}"),  # LabChart
        ("Display interval: 5 ms\ndt = 0.01 s\nfs = 2000\n", "{x:.4f}"),
        ("a.acq\n2000 samples/sec\n", "{x:.4f}"),
        (",pcg\n", "0 days {at:%H:%M:%S.%f},{x:.4f}"),  # pandas' Timedelta
        (",time,pcg\n", "{us},{t},{x:.4f}"),
        ("pcg,fs\n", "{x:.4f},2000"),
    ],
)
def test_log_as_its_instrument_saves_it_gives_the_sound_and_its_rate(tmp_path, title, row):
    assert_thumps(log(tmp_path, title, row), sample_rate_hz=8000)  # the log's own 2000 Hz must win


@pytest.mark.parametrize(
    ("title", "row", "change"),
    [
        ("sep=;\nZeit;Spannung\n", "{t:.4f};{x:.4f}", commas),
        ("", "{t:.4f} {x:.4f}", commas),
        ("t,v\n", '"{t:.4f}","{x:.4f}"', commas),
        ("fs 2000\n", "{x:.4f}", commas),
        ("ms;v\n", "{ms:_.1f};{x:.4f}", lambda text: commas(text).replace("_", ".")),
        ("ms;v\n", "{ms:_.1f};{x:.4f}", lambda text: commas(text).replace("_", "\u00a0").replace("-", "\u2212")),
        ("t,v\n", "{t},{x:.4f}", lambda text: text.replace("\n", "\r")),
        ("t,v\n", "{t},{x:.4f}", lambda text: text.replace("\n", "\r\n,\r\n\r\n")),
        ("t,v\n", "{t},{x:.4f}", lambda text: text.replace("\n1.0,", "\nBPM: 72\nt,v\n1.0,") + "End of data"),
        ("", "{us},{c}", lambda text: text.replace("\n1000000,", "\n10,").replace("\n2000500,", "2000500,")),
        ("fs=2000\n", "{x:.4f}", lambda text: text.replace("\n", ", ").replace("2000, ", "2000\n[", 1)),
    ],
)
def test_other_countries_and_editors_change_nothing(tmp_path, title, row, change):
    assert_thumps(log(tmp_path, title, row, change=change))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_keeps_the_unit(tmp_path, encoding):
    clip = read_samples(log(tmp_path, "t (µs)\tv\r\n", "{n}00\t{c}", TIME_S[:900], encoding))
    assert (clip.rate_hz, len(clip.sound)) == (10_000, 900)


def test_uneven_stamps_give_even_samples(tmp_path):
    times_s = np.cumsum(np.r_[0, np.random.default_rng(0).uniform(0.0002, 0.0008, 7000)])
    times_s = times_s[times_s < 3]
    assert_thumps(log(tmp_path, "", "{us},{c}", times_s), round(len(times_s) / times_s[-1]))


def test_rows_stamped_as_they_arrive_in_bursts_are_spread_evenly(tmp_path):
    late_s = np.repeat(np.random.default_rng(0).uniform(0, 0.004, 100), 60)
    rows = np.column_stack([1.7e9 + TIME_S // 0.03 * 0.03 + late_s, thumps(3, 2000)])
    np.savetxt(tmp_path / "log", rows, "%.6f", header="time value")
    clip = read_samples(tmp_path / "log")
    loudest_s = [(np.abs(part).argmax() / clip.rate_hz) for part in np.array_split(clip.sound, 6)]
    assert clip.rate_hz == pytest.approx(2000, abs=5)
    assert loudest_s == pytest.approx([0.25] * 6, abs=0.015)


@pytest.mark.parametrize(("title", "row"), [("", "{t},{c}"), ("ms,v\n", "{tick},{c}"), ("fs=2000\n", "{n},{c}")])
def test_lost_rows_are_a_gap_and_the_rest_keep_their_time(tmp_path, title, row):
    path = log(tmp_path, title, row)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:2000] + lines[2600:]))
    assert np.isnan(assert_thumps(path).sound).sum() == pytest.approx(600, abs=3)


def test_clock_that_starts_again_leaves_a_gap(tmp_path):
    sound = read_samples(log(tmp_path, "", "{us},{c}", np.r_[TIME_S, TIME_S])).sound
    assert (len(sound), np.isnan(sound).sum()) == pytest.approx((14_000, 2000), abs=2)


def test_index_of_every_second_row_shows_the_lost_ones(tmp_path):
    path = log(tmp_path, ",pcg\n", "{twice},{c}")
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:2000] + lines[2600:]))
    assert np.isnan(assert_thumps(path, sample_rate_hz=2000).sound).sum() == pytest.approx(600, abs=3)


def test_column_that_may_be_an_index_or_milliseconds_gets_a_warning_unless_the_user_gives_the_rate(tmp_path):
    path = log(tmp_path, "", "{twice},{c}")
    assert_thumps(path, sample_rate_hz=2000)
    assert open_source(path, sample_rate_hz=2000).warnings == ()
    (warning,) = open_source(path).warnings
    assert "read at 500 Hz, because its column 1 was taken for the time" in warning


@pytest.mark.parametrize(
    ("before", "after", "shown"),
    [
        ("2026-03-04 23:59:58", "2026-03-05 00:00:00", "%H:%M:%S.%f"),
        ("2026-03-04 23:59:58", "2026-03-05 00:00:00", "%Y-%m-%d %H:%M:%S.%f"),
        ("2026-03-04 23:59:58", "2026-03-05 00:00:00", "%H:%M:%S"),
        ("2026-03-29 01:59:58", "2026-03-29 03:00:00", "%Y-%m-%dT%H:%M:%S.%f"),
        ("2026-03-29 01:59:58", "2026-03-29 03:00:00", "%d.%m.%Y %H:%M:%S"),
        ("2026-10-25 02:59:58", "2026-10-25 02:00:00", "%Y-%m-%dT%H:%M:%S.%f"),
        ("2026-09-05 23:59:58", "2026-09-06 01:00:00", "%H:%M:%S.%f"),  # Chile's summer time begins at midnight
        ("2026-03-04 12:59:58", "2026-03-04 13:00:00", "%I:%M:%S.%f PM"),
        ("2026-03-04 12:59:58", "2026-03-04 13:00:00", "%M:%S.%f"),
    ],
)
def test_clock_that_wraps_round_adds_no_time(tmp_path, before, after, shown):
    times_s = (np.arange(7000) / 1000).tolist()
    starts = datetime.fromisoformat(before), datetime.fromisoformat(after) - timedelta(0, 2)
    rows = (f"{starts[t >= 2] + timedelta(0, t):{shown}};{thumps_at(t):.4f}\n" for t in times_s)
    (tmp_path / "log").write_text("".join(rows))
    assert not np.isnan(assert_thumps(tmp_path / "log", 1000, seconds=7).sound).any()


@pytest.mark.parametrize("zones", [("CEST", "CET"), ("EDT", "EST")])
def test_zone_may_change_its_name_when_summer_time_ends(tmp_path, zones):
    starts = datetime(2026, 10, 25, 2, 59, 58), datetime(2026, 10, 25, 1, 59, 58)
    rows = (f"{starts[t >= 2] + timedelta(0, t):%H:%M:%S.%f} {zones[t >= 2]},{thumps_at(t)}\n" for t in TIME_S.tolist())
    (tmp_path / "log").write_text("".join(rows))
    assert not np.isnan(assert_thumps(tmp_path / "log").sound).any()


def test_jump_of_an_hour_that_is_not_on_the_hour_is_a_gap(tmp_path):
    sound = read_samples(log(tmp_path, "", "{t:.4f},{c}", np.r_[TIME_S[::4], TIME_S[::4] + 3603])).sound
    assert np.isnan(sound).sum() / 500 == pytest.approx(3600, abs=0.01)


def test_rows_lost_at_midnight_are_a_gap_of_their_true_length(tmp_path):
    times_s = TIME_S[(TIME_S < 1.8) | (TIME_S >= 2.1)]
    np.savetxt(tmp_path / "log", np.column_stack([(times_s - 2) % 86400, thumps_at(times_s)]), "%.4f")
    assert np.isnan(assert_thumps(tmp_path / "log").sound).sum() == pytest.approx(600, abs=3)


def test_counter_of_microseconds_that_overflows_adds_no_time(tmp_path):
    np.savetxt(tmp_path / "log", np.column_stack([(1e6 * (TIME_S - 2)).round() % 2**32, thumps(3, 2000)]), "%.10g")
    assert not np.isnan(assert_thumps(tmp_path / "log").sound).any()


def test_stamps_that_lose_digits_as_they_grow_lose_no_rows(tmp_path):
    times_s = np.arange(80_000) / 2000
    np.savetxt(tmp_path / "log", np.column_stack([times_s / 60 + 9.4, thumps_at(times_s)]), "%.6g", header="min v")
    sound = read_samples(tmp_path / "log").sound
    assert len(sound) == pytest.approx(80_000, abs=10)
    assert sound[-6000:].std() == pytest.approx(thumps(3, 2000).std(), rel=0.01)


@pytest.mark.parametrize("missing", ["", "NaN", "#N/A", "9.9E+37", "-inf"])
def test_missing_values_are_a_gap(tmp_path, missing):
    rows = (f"{t},{missing if 1 <= t < 1.1 else x}\n" for t, x in zip(TIME_S, thumps(3, 2000), strict=True))
    (tmp_path / "log").write_text("".join(rows))
    assert np.isnan(assert_thumps(tmp_path / "log").sound).sum() == pytest.approx(200, abs=2)


@pytest.mark.parametrize(
    ("title", "options"),
    [("t,ecg_mV,mic\n", {}), ("t,EKG,volts\n", {}), ("t,CH1,CH2\n", {"ecg_channel": 1})],
)
def test_ecg_column_comes_with_the_sound(tmp_path, title, options):
    clip = assert_thumps(log(tmp_path, title, "{t},{e:.5f},{c}"), **options)
    np.testing.assert_allclose(clip.ecg, ECG, atol=1e-4)


LABCHART = (
    "Interval=\t0.0005 s\nExcelDateTime=\t4.6085e+04\t04/03/2026 12:59:58.000000\nTimeFormat=\tStartOfBlock\n"
    "DateFormat=\t\nChannelTitle=\tResp\tECG\tChannel 3\nRange=\t2.000 V\t10.00 mV\t5.000 V\n"
    "UnitName=\t*\tmV\t*\nTopValue=\t*\t10.00\t*\nBottomValue=\t*\t-10.00\t*\n"
)
ACQKNOWLEDGE = "a.acq\n0.5 msec/sample\n3 channels\nRSP100C\nVolts\nECG (.05 - 150 Hz)\nmV\nAnalog input\nVolts\n"
OPEN_SIGNALS = (
    '# OpenSignals Text File Format. Version 1\n# {"20:16:04": {"sensor": ["ECG", "RAW"], "sync interval": 2, '
    '"column": ["nSeq", "I1", "A1", "A2"], "time": "19:49:30.350", "sampling rate": 2000}}\n# EndOfHeader\n'
)


@pytest.mark.parametrize(
    ("title", "row", "change"),
    [
        (LABCHART, "{t}\t{x:.2f}\t{e:.5f}\t{x:.5f}", lambda text: text.replace("\n1.0005", "\t#* Sit up\n1.0005")),
        (LABCHART, "{t}\t{x:.2f}\t{e:.5f}\t{x:.5f}", commas),
        (LABCHART, "{x:.2f}\t{e:.5f}\t{x:.5f}", str),
        (ACQKNOWLEDGE + "sec\tCH1\tCH2\tCH9\t\n\t6000\t6000\t6000\t\n", "{t}\t{x:.2f}\t{e:.5f}\t{x:.5f}\t", str),
        (ACQKNOWLEDGE + "CH1,CH2,CH9\n6000,6000,6000\n", "{x:.2f},{e:.5f},{x:.5f}", str),
        (OPEN_SIGNALS, "{twice}\t{x:.0f}\t{e:.5f}\t{c}\t", str),
    ],
    ids=["labchart", "labchart-commas", "labchart-no-time", "acqknowledge", "acqknowledge-no-time", "bitalino"],
)
def test_laboratory_export_gives_the_channels_that_its_titles_name(tmp_path, title, row, change):
    np.testing.assert_allclose(assert_thumps(log(tmp_path, title, row, change=change)).ecg, ECG, atol=1e-4)


@pytest.mark.parametrize("row", ["{t}\t0\t{e:.5f}\t{x:.5f}", "0\t{e:.5f}\t{x:.5f}"])
def test_labchart_blocks_follow_one_another_with_a_gap_and_must_share_their_rate(tmp_path, row):
    sound = read_samples(log(tmp_path, LABCHART, row, change=lambda text: text * 2)).sound
    assert len(sound) == pytest.approx(14_000, abs=2)
    assert np.flatnonzero(np.isnan(sound))[[0, -1]] == pytest.approx([6000, 8000], abs=2)
    with pytest.raises(StethoError, match="different sample rates"):
        read_samples(log(tmp_path, LABCHART, row, change=lambda text: text + text.replace("0.0005 s", "0.001 s")))


@pytest.mark.parametrize(
    ("title", "row", "cause", "options"),
    [
        ("", "{c}", "no time column. Give it with --sample-rate", {"sample_rate_hz": 2000}),
        ("time,v\n", "{n},{c}", "samples or milliseconds. .* --sample-rate", {"sample_rate_hz": 2000}),
        ("", "{n}0000,{c}", "rises by 1e.04 a row.* --sample-rate", {"sample_rate_hz": 2000}),
        (",pcg\n", "{twice},{c}", "no time column. Give it with --sample-rate", {"sample_rate_hz": 2000}),  # pandas
        (",0\n", "{twice},{c}", "--sample-rate", {"sample_rate_hz": 2000}),
        ("Unnamed: 0,pcg\n", "{twice},{c}", "--sample-rate", {"sample_rate_hz": 2000}),
        ('"","x"\n', '"{us}",{c}', "--sample-rate", {"sample_rate_hz": 2000}),  # R
        ("FSR 402, SR830, SRAM 520 KB, FS 500 mV\n", "{c}", "--sample-rate", {"sample_rate_hz": 2000}),
        ("fs=2000, or fs=4000\n", "{c}", "--sample-rate", {"sample_rate_hz": 2000}),
        ("t,CH1,CH2\n", "{t},{e},{c}", r"1 \(CH1\), 2 \(CH2\) with --channel", {"channel": 2}),
    ],
)
def test_ambiguous_log_is_refused_with_the_flag_that_settles_it(tmp_path, title, row, cause, options):
    path = log(tmp_path, title, row)
    with pytest.raises(StethoError, match=cause):
        read_samples(path)
    assert_thumps(path, **options)


@pytest.mark.parametrize(
    ("title", "row", "times_s", "cause"),
    [
        ("ms,v\n", "{ms},{c}", TIME_S * 40, "50 Hz"),
        ("time,v\n", "{ms:.0f},{c}", TIME_S * 20, "--sample-rate"),  # as microseconds it would be a usable rate
        ("t,v\n", "{t},{c}", TIME_S[::-1], "backwards"),
        ("t,v\n", "{t},{c}", np.r_[TIME_S, TIME_S + 49 * 3600], "48 hours"),
        ("", "{t}", TIME_S, "no column of sound"),
        ("", ">pcg:{c}\n>ecg:{e}", TIME_S, "not like its rows of numbers; the first is line"),
        ("# Created by Octave 9\n", "{c}", TIME_S, "save -v7"),
        ("", "1,2," * 999, TIME_S[:2], "in rows"),
        ("", "{c}," * 65, TIME_S[:600], "65 channels"),
    ],
)
def test_log_that_cannot_be_used_says_why(tmp_path, title, row, times_s, cause):
    with pytest.raises(StethoError, match=cause):
        read_samples(log(tmp_path, title, row, times_s))


def test_log_too_large_to_keep_is_read_in_pieces_and_one_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text_log, "_KEPT_BYTES", 0)
    path = log(tmp_path, "t,pcg,ecg\n", "{t:.18e},{x:.18e},{e:.18e}")
    np.testing.assert_allclose(assert_thumps(path).ecg, ECG, atol=1e-9)
    os.truncate(path, text_log.MAX_BYTES + 1)
    with pytest.raises(StethoError, match="1 GiB"):
        open_source(path)


def test_huge_file_with_no_lines_is_refused_unread(tmp_path):
    (tmp_path / "disk.img").touch()
    os.truncate(tmp_path / "disk.img", text_log.MAX_BYTES + 1)
    with pytest.raises(StethoError, match="not a sound file"):
        open_source(tmp_path / "disk.img")
