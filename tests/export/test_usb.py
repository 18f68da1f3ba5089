"""The unprivileged steps of a USB export. deploy/checks/machine tests the whole chain with FAT and exFAT sticks."""

import errno
import os
import shutil
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from appliance.daemon.storage import jobs
from appliance.export import usb
from appliance.patients.roster import Roster
from appliance.settings import config
from appliance.sim.clock import SteppedClock
from appliance.text import screens as words
from tests.kit import add_recording, daemon, write_settings

pytestmark = pytest.mark.unix("the daemon")

WAITING = {"answer": None}


@pytest.fixture
def stick(tmp_path):
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick"


@pytest.fixture
def step(tmp_path, monkeypatch):
    def run(*arguments, export="ask"):
        monkeypatch.setattr(config, "DEFAULT_FILES", (write_settings(tmp_path, f'[usb]\nexport = "{export}"'),))
        return CliRunner().invoke(usb.main, list(map(str, arguments)), catch_exceptions=False)

    return run


@pytest.mark.parametrize(("answer", "status"), [(True, 0), (False, 1)])
def test_offer_stands_until_a_button_answers_it(tmp_path, step, answer, status):
    with daemon(tmp_path, WAITING, {"answer": answer}) as requests:
        assert step("offer").exit_code == status
    assert requests == [{"stage": "offer"}] * 2


@pytest.mark.parametrize(("export", "status"), [("always", 0), ("never", 1)])
def test_settings_can_answer_in_place_of_a_button(tmp_path, step, export, status):
    with daemon(tmp_path, WAITING) as requests:
        assert step("offer", export=export).exit_code == status
    assert requests == []


def test_stick_that_is_in_before_the_daemon_is_up_is_still_offered(tmp_path):
    with ExitStack() as started:
        settings = config.load(write_settings(tmp_path))
        clock = SimpleNamespace(
            now=lambda: 0, sleep=lambda _: started.enter_context(daemon(tmp_path, {"answer": False}))
        )
        assert not usb.agreed(settings, clock)


def test_with_the_daemon_down_the_stick_is_filled_and_with_it_up_the_button_is_waited_for(tmp_path):
    settings, clock = config.load(write_settings(tmp_path)), SteppedClock()
    assert usb.agreed(settings, clock)
    assert clock.now() == 15
    with daemon(tmp_path, *[WAITING] * 100, {"answer": False}):
        assert not usb.agreed(settings, clock)


def test_bad_settings_never_count_as_consent(step):
    result = step("offer", export="sometimes")
    assert result.exit_code == 1
    assert "usb.export" in result.stdout


def test_copy_shows_progress_and_leaves_safe_to_remove_for_after_the_unmount(tmp_path, step, stick):
    sound = (add_recording(tmp_path / "data", 1) / "sound.wav").read_bytes()
    with daemon(tmp_path, WAITING) as requests:
        assert step("copy", stick).stdout == "1\n"
        assert {value["stage"] for value in requests} == {"copying"}
        assert requests[-1] == {"stage": "copying", "done": 1, "total": 1}
        step("done", 1)
        assert requests[-1] == {"stage": "done", "done": 1, "total": 1}
    assert [path.read_bytes() for path in stick.glob("stetho/*/sound.wav")] == [sound]


@pytest.mark.parametrize(
    ("code", "advice"), [(errno.ENOSPC, "is full"), (errno.EROFS, "is read-only"), (errno.ENODEV, "came out")]
)
def test_failing_stick_is_named_and_the_next_try_resumes_even_with_no_daemon(tmp_path, step, stick, code, advice):
    def fail(_):
        raise OSError(code, os.strerror(code))

    add_recording(tmp_path / "data", 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        result = step("copy", stick)
    assert result.exit_code == 1
    assert advice in result.stdout
    assert step("copy", stick).stdout == "1\n"
    assert step("copy", stick).stdout == "0\n"


def test_unreadable_recording_is_not_passed_off_as_success(tmp_path, step, stick):
    add_recording(tmp_path / "data", 1)
    (add_recording(tmp_path / "data", 2) / "sound.wav").write_bytes(b"not a sound")
    result = step("copy", stick)
    assert result.exit_code == 1
    assert result.stdout.startswith("Copied 1, but 1 ")


def test_link_on_the_stick_is_not_followed(tmp_path, step, stick):
    add_recording(tmp_path / "data", 1)
    (tmp_path / "elsewhere").mkdir()
    (stick / "stetho").symlink_to(tmp_path / "elsewhere")
    result = step("copy", stick)
    assert result.exit_code == 1
    assert result.stdout.strip() == words.STICK_HAS_FILE(name="stetho")
    assert list((tmp_path / "elsewhere").iterdir()) == []


@pytest.mark.parametrize("failure", ["copy", "mount"])
def test_nothing_counts_as_copied_after_a_copy_that_failed(tmp_path, step, stick, failure):
    add_recording(tmp_path / "data", 1)
    step("copy", stick)
    assert jobs.list_patients(tmp_path / "data")[1] == 1
    shutil.rmtree(stick / "stetho")
    (stick / "stetho").write_text("the stick has gone bad")
    step(*{"copy": ("copy", stick), "mount": ("forget",)}[failure])
    jobs.delete_copied(tmp_path / "data")
    assert (tmp_path / "data/000001/sound.wav").exists()


@pytest.mark.parametrize(
    ("files", "remark", "total"),
    [
        ({"Class List North.CSV": "label\nA\nB", "class-list.xlsx": "PK"}, 'Class list "North": 2 children.', 2),
        ({"class-list.csv": "label,age\nA,x"}, 'Row 2: the age "x"', 0),
        ({"class-list.xlsx": "PK\x03\x04"}, "Save it as CSV", 0),
        ({"class-list-a.csv": "label\nA", "class-list-b.csv": "label\nA"}, "several class lists", 0),
    ],
)
def test_a_class_list_on_the_stick_is_taken_or_refused_and_the_copy_goes_on(
    tmp_path, stick, step, files, remark, total
):
    add_recording(tmp_path / "data", 1)
    for name, text in files.items():
        (stick / name).write_text(text)
    with daemon(tmp_path, WAITING) as requests:
        assert step("copy", stick).stdout == "1\n"
    assert [remark in told["message"] for told in requests if told["stage"] == "class list"] == [True]
    assert len(Roster.read(tmp_path / "data").queue) == total
