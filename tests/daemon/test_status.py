from dataclasses import replace
from types import SimpleNamespace

from appliance.daemon.control import journal
from appliance.daemon.control.status import Status, StatusReporter

STEADY = Status(
    state="listening",
    heart_rate_bpm=72.0,
    reason=None,
    quality=90,
    irregular=False,
    band_hz=1000,
    mode="heart",
    volume=7,
    recording=None,
    battery_percent=None,
)


def reported(status_at, seconds):
    """Reports `status_at(time)` 16 times a second. Returns the log entries' fields and systemd's status lines."""
    entries, lines = [], []
    reporter = StatusReporter(lambda _, message, **fields: entries.append(fields), lines.append)
    for frame in range(16 * seconds):
        reporter.update(status_at(frame / 16), frame / 16)
    return entries, lines


def test_a_steady_heart_is_logged_once_a_minute_and_not_beat_by_beat():
    entries, lines = reported(lambda now_s: replace(STEADY, heart_rate_bpm=72 + now_s % 3), 150)
    assert [entry["event"] for entry in entries] == ["change", "summary", "summary"]
    assert lines[0] == "STATUS=Listening: 72 bpm, 1000 Hz band"
    assert len(lines) <= 150


def test_changes_are_logged_and_a_missing_rate_has_a_reason_and_no_number():
    lifted = replace(STEADY, heart_rate_bpm=None, reason="no contact")
    story = [STEADY, replace(STEADY, heart_rate_bpm=100.0), lifted, replace(lifted, band_hz=240)]
    entries, _ = reported(lambda now_s: story[int(now_s / 5)], 20)
    assert [(entry["bpm"], entry["reason"], entry["band"]) for entry in entries] == [
        (72, None, 1000),
        (100, None, 1000),
        (None, "no contact", 1000),
        (None, "no contact", 240),
    ]


def test_text_cannot_forge_a_field_or_a_line(monkeypatch, capsys):
    sent = []
    monkeypatch.setattr(journal, "_bindings", lambda: (None, SimpleNamespace(send=lambda *a, **k: sent.append((a, k)))))
    for place in ("/dev/null", "/no/journal"):
        monkeypatch.setattr(journal, "_JOURNAL_SOCKET", place)
        journal.Journal().log(journal.INFO, "a\nPRIORITY=0", part="b\nc", bpm=None)
    fields = {"PRIORITY": 6, "SYSLOG_IDENTIFIER": "stetho", "STETHO_PART": "b\\nc"}
    assert sent == [(("a\\nPRIORITY=0",), fields)]
    assert capsys.readouterr().err == "a\\nPRIORITY=0  [STETHO_PART=b\\nc]\n"
