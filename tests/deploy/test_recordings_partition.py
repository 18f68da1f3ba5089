"""The card's first start, with the real tools on a loop device. deploy/checks/card boots it."""

import os
import pwd
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from deploy.card import recordings_partition as card
from deploy.card.recordings_partition import MIB

pytestmark = pytest.mark.skipif(
    not os.access("/dev/loop-control", os.W_OK) or os.geteuid(), reason="needs loop devices"
)

IMAGE_MIB, CARD_MIB = 16, 256
SOUND = bytes(range(256)) * 100


class SimulatedPowerCut(BaseException):
    pass


class SdCard:
    """An SD card in a file, to which an image with two partitions has been written."""

    def __init__(self, folder):
        self.file, self.data = folder / "card.img", folder / "data"
        self.data.mkdir()
        self.file.touch()
        os.truncate(self.file, CARD_MIB * MIB)
        self.write_image()

    def write_image(self, *more):
        self.write(0, bytes(IMAGE_MIB * MIB))
        rows = ["start=1MiB, size=7MiB, type=c", "start=8MiB, size=8MiB, type=83", *more]
        card.run("sfdisk", "--no-reread", "--no-tell-kernel", self.file, text="\n".join(rows))

    def write(self, position, data):
        with self.file.open("r+b") as file:
            file.seek(position)
            file.write(data)

    def make_by_hand(self, start_mib, names):
        tree = self.data.with_name("tree")
        for name in names:
            (tree / name).parent.mkdir(parents=True, exist_ok=True)
            (tree / name).write_bytes(SOUND)
        card.run("mkfs.ext4", "-qF", "-d", tree, "-E", f"offset={start_mib * MIB},nodiscard", self.file, "100M")

    @contextmanager
    def started(self, owner="nobody"):
        disk = subprocess.check_output(["losetup", "--find", "--show", "--partscan", self.file], text=True).strip()
        try:
            card.mount_recordings(Path(disk), self.data, owner)
            yield self.data
        finally:
            if self.data.is_mount():
                subprocess.run(["umount", self.data], check=True)
            subprocess.run(["losetup", "--detach", disk], check=True)

    def record(self):
        with self.started() as data:
            (data / "000001").mkdir()
            (data / "000001/sound.wav").write_bytes(SOUND)

    def holds_the_recording(self):
        with self.started() as data:
            return (data / "000001/sound.wav").read_bytes() == SOUND

    def spans_mib(self):
        return [(span.start // MIB, span.size // MIB) for span in card.partitions(self.file).values()]


@pytest.fixture
def sd(tmp_path):
    return SdCard(tmp_path)


def start_with_a_cut(sd, monkeypatch, after):
    real = card.run

    def run(*command, **options):
        output = real(*command, **options)
        if command[: len(after)] == after:
            raise SimulatedPowerCut
        return output

    with monkeypatch.context() as patch, pytest.raises(SimulatedPowerCut):  # noqa: PT012
        patch.setattr(card, "run", run)
        with sd.started():
            pass


def test_first_start_gives_the_free_space_to_the_daemon_alone(sd):
    with sd.started() as data:
        assert data.is_mount()
        assert (data.owner(), data.stat().st_mode & 0o777) == ("nobody", 0o700)
    assert sd.spans_mib() == [(1, 7), (8, 8), (16, 236)]


@pytest.mark.parametrize("after", [("mkfs.ext4",), ("sfdisk", "--append"), ("mount",)], ids=lambda step: step[0])
def test_next_start_recovers_from_a_power_cut_in_the_first(sd, monkeypatch, after):
    start_with_a_cut(sd, monkeypatch, after)
    sd.record()
    assert sd.holds_the_recording()
    assert sd.spans_mib()[2:] == [(16, 236)]


def test_half_written_file_system_is_not_taken_for_a_whole_one(sd, monkeypatch):
    start_with_a_cut(sd, monkeypatch, ("mkfs.ext4",))
    sd.write(IMAGE_MIB * MIB + 4096, b"\xff" * 20 * MIB)  # the card kept the superblock, but lost the earlier writes
    with sd.started() as data:
        assert [path.name for path in data.iterdir()] == ["lost+found"]


@pytest.mark.parametrize("cut_after", [None, ("e2fsck",), ("sfdisk", "--append")], ids=str)
def test_recordings_outlive_the_image_being_written_again(sd, monkeypatch, cut_after):
    sd.record()
    sd.write_image()
    if cut_after:
        start_with_a_cut(sd, monkeypatch, cut_after)
    assert sd.holds_the_recording()


@pytest.mark.parametrize("written_again", [False, True])
def test_recordings_outlive_a_lost_superblock(sd, written_again):
    sd.record()
    if written_again:
        sd.write_image()
    sd.write(IMAGE_MIB * MIB, bytes(4096))
    assert sd.holds_the_recording()


def test_partition_that_was_made_by_hand_is_found_and_given_to_the_new_user(sd):
    sd.make_by_hand(41, ["000001/sound.wav"])
    with sd.started() as data:
        assert (data / "000001/sound.wav").read_bytes() == SOUND
        assert (data / "000001/sound.wav").stat().st_uid == pwd.getpwnam("nobody").pw_uid
    assert sd.spans_mib()[2:] == [(41, 100)]


def test_remains_of_another_system_do_not_cost_the_free_space(sd):
    sd.make_by_hand(16, ["holiday.jpg"])
    with sd.started() as data:
        assert not (data / "holiday.jpg").exists()
    assert sd.spans_mib()[2:] == [(16, 236)]


@pytest.mark.parametrize("kind", ["swap", "unformatted", "full"])
def test_card_that_cannot_take_recordings_is_left_as_it_is(sd, kind):
    if kind == "full":
        os.truncate(sd.file, 40 * MIB)
    else:
        os.truncate(sd.file, 32 * MIB)
        sd.write_image("start=16MiB, type=83")
    if kind == "swap":
        with card._loop_device(sd.file, card.ByteRange(16 * MIB, 16 * MIB)) as device:
            card.run("mkswap", device)
    before = sd.file.read_bytes()
    said = {"swap": "holds swap", "unformatted": "e2fsck failed", "full": "no free space"}[kind]
    with pytest.raises(card.CardError, match=said), sd.started():
        pass
    assert sd.file.read_bytes() == before
