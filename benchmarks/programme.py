"""`python -m benchmarks.programme FOLDER`: a two-day programme with two kits on the simulated board.

It goes from a class list on each stick to the pooled summary, by the buttons. FOLDER gets the kits' data, both sticks,
the pooled export, and a picture of every screen on the way.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import csv
import sys
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

from appliance.cli import main as stetho
from appliance.export import usb
from appliance.settings.config import KitConfig
from tests.daemon import screening
from tests.daemon.device import Device
from tests.daemon.screening import CHILD_S, Child
from tests.export.sticks import table
from tests.ui.screen.scenes import enlarged

CLASS_LIST = "North school;;\r\n;;\r\nLabel;Age;Group\r\n" + "".join(
    f"N-{number:02};{7 + number // 7};{3 + number // 7}A\r\n" for number in range(1, 11)
)
WELL, RAN, CALM = Child("normal", 88), Child("normal", 130), Child("normal", 96)
MURMUR, LEAK = Child("septal-defect", 96), Child("mitral-regurgitation", 84)
BACK, UP, DOWN, OK = "band", "louder", "quieter", "record"
SCREENS_A_ROW = 6


class Examiner:
    """Works a kit by its buttons, and keeps a picture of each screen. Each child's turn lasts `CHILD_S`."""

    def __init__(self, device, stick, screens):
        self.device, self._stick, self._screens = device, stick, screens
        self._turn_ends_s = device.clock.now()

    def press(self, *buttons):
        self.device.tap(*buttons)
        self.look()

    def look(self):
        self.device.wait(0.25)
        self._screens.append(np.pad(np.asarray(self.device.simulated.lcd.picture()), 3))

    def plug_in_stick(self):
        self.device.ask("usb", {"stage": "offer"})
        self.press(OK)
        with mock.patch.object(usb, "ask", lambda socket, action, value: self.device.ask(action, value)):
            usb.tell(self.device.config, "done", done=usb.copy(self.device.config, self._stick))
        self.look()
        self.device.ask("usb", {"stage": "removed"})

    def open_the_list(self):
        self.device.choose(0)
        self.look()

    def wait_for_next(self, turns=1):
        self._turn_ends_s += turns * CHILD_S
        self.device.wait(self._turn_ends_s - self.device.clock.now())

    def examine(self):
        """Starts the examination from the screen with the patient's number, and waits for the outcome."""
        self.device.tap(OK)
        self.wait_for_next()
        self.look()

    def see_next(self, *first):
        """Presses the buttons `first`, chooses the child that is then offered, and examines that child."""
        self.press(*first, OK)
        self.examine()


@contextmanager
def kit(folder, name, day, children, screens):
    """Runs one kit on this `day` of the month, gives its `Examiner`, and copies to the kit's stick at the end."""
    module = SimpleNamespace(read=lambda: datetime(2027, 3, day, 9, tzinfo=UTC), close=lambda: None)
    with (
        mock.patch("appliance.daemon.storage.dates.find_clock_module", return_value=module),
        mock.patch("appliance.recordings.wall_clock._synchronised", return_value=False),
        Device(folder / name, chest=screening.tape(children), kit=KitConfig(name=name)) as device,
    ):
        examiner = Examiner(device, folder / f"stick-{name}", screens)
        yield examiner
        examiner.plug_in_stick()


def first_day(folder, screens):
    with kit(folder, "Red", 4, [None, MURMUR, RAN, WELL, WELL, None, None, CALM], screens) as red:
        red.plug_in_stick()
        red.wait_for_next()
        red.open_the_list()
        red.see_next()  # N-01 has a murmur
        red.see_next(OK)  # N-02 has been running, and is sent to rest
        red.press(OK, OK)
        red.press(DOWN)  # N-03 is absent
        red.see_next()  # N-04
        red.see_next(OK)  # N-05 sounds well, but looks blue
        red.press(UP)  # MORE
        red.press(DOWN, OK)
        red.wait_for_next(2)
        red.press(OK)  # N-02 has rested
        red.examine()
    with kit(folder, "Blue", 4, [None, WELL, LEAK, RAN], screens) as blue:
        blue.plug_in_stick()
        blue.wait_for_next()
        blue.open_the_list()
        blue.see_next(*[DOWN] * 6)  # this kit begins at the second class, with N-07
        blue.see_next(OK)  # N-08 has a murmur
        blue.see_next(OK)  # N-09 has been running, and goes home without resting


def second_day(folder, screens):
    with kit(folder, "Red", 5, [None, MURMUR, WELL], screens) as red:
        red.wait_for_next()
        red.open_the_list()
        red.device.ask("patient", "n-01")  # as the scanner does
        red.device.wait(1)
        red.look()
        red.press(DOWN)  # it is the same child
        red.examine()
        red.device.ask("patient", "N-03")
        red.see_next()
    with kit(folder, "Blue", 5, [None, WELL, WELL], screens) as blue:
        blue.wait_for_next()
        blue.open_the_list()
        blue.see_next()  # N-10
        blue.device.ask("patient", "N-05")  # whom the other kit saw
        blue.see_next()


def answer(stick, results):
    """Writes a doctor's answers to the stick, in the notes file that the stick's page would save."""
    rows = [row for row in table(stick / "stetho", "patients") if row["label"] in results]
    with (stick / "notes.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [("id", "opinion", "result", "note", "noted_utc")]
            + [(row["id"], *results[row["label"]], "2027-03-04 18:00:00") for row in rows]
        )


def main(folder: Path) -> None:
    sticks, screens = [folder / "stick-Red", folder / "stick-Blue"], []
    for stick in sticks:
        stick.mkdir(parents=True)
        (stick / "class-list-north.csv").write_text(CLASS_LIST, encoding="cp1252", newline="")
    first_day(folder, screens)
    answer(sticks[0], {"N-01": ("agree", "heart disease", "Small septal defect.\n- echo in a year")})
    answer(sticks[1], {"N-08": ("agree", "did not attend", "")})
    second_day(folder, screens)
    screens += [np.zeros_like(screens[0])] * (-len(screens) % SCREENS_A_ROW)
    rows = [screens[at : at + SCREENS_A_ROW] for at in range(0, len(screens), SCREENS_A_ROW)]
    enlarged(np.block(rows), 2).save(folder / "screens.png")
    for stick in sticks:
        stetho(["export", str(folder / "pooled"), "--data", str(stick), "--fhir"], standalone_mode=False)
    stetho(["summary", str(folder / "pooled")])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
