"""The position and the outline of everything that goes in the case.

Lengths are in mm, and the board's front is at z = 0. A "plan" is the pair of x and y ranges that a part covers.
"""

from dataclasses import dataclass
from functools import cached_property

from manifold3d import Manifold

from hw.case.sizes import Sizes
from hw.case.solids import FAR, Span, about, block, rod, union
from hw.layout import Component, Point, RoutedBoard

PI_GAP = 11.0  # an 8.5 mm socket on the Pi's 2.5 mm header
PI_THICKNESS = 1.4
BUTTON_HEIGHT = 4.3
LED_HEIGHT = 5.3
SCREW_GRIP = 5.5  # how far a screw enters the lid
POST = 5.4  # the board is bare of copper for 5.6 mm around each hole
PLUG_SHAFT = 14.0  # the metal of a 3.5 mm plug
CABLE_BAY = 12.0  # at the bottom of the case, for the cable's pegs and two screws
_BOARD_SCREW = 6.0
_LOW_PART = 2.1  # the height of the tallest chip or small part, which is a tantalum capacitor
_JOINT = 1.0  # the height of a trimmed pin in its solder
_CHARGER = 2.5 + 1.6 + 6.0  # the charger module's height: its header's plastic, its board and the cell's socket
# Heights above the board, keyed by the start of the footprint's name. The two wire connectors include their plugs.
_HEIGHTS = {
    "Jack_3.5mm": 5.0, "USB_C": 3.2, "PinSocket": PI_GAP, "JST_PH": 12.0, "TerminalBlock": 8.5, "CP_Elec": 6.1,
    "L_Sunlord": 3.0, "Molex_PicoBlade": 3.5, "SW_": BUTTON_HEIGHT,
}  # fmt: skip
# The Pi Zero's sockets, each as its distance from the SD card's end, its width and its height.
_PI_HDMI, _PI_USB, _PI_POWER = (12.4, 11.3, 3.4), (41.4, 8.0, 2.8), (54.0, 8.0, 2.8)


@dataclass(frozen=True)
class Contents:
    """Places the bought parts, from the routed board and the sizes of everything else."""

    layout: RoutedBoard
    sizes: Sizes

    def named(self, prefix: str) -> list[Component]:
        """The board's parts whose reference is this prefix and a number: "H" gives the mounting holes."""
        parts = self.layout.parts
        return [parts[name] for name in sorted(parts) if name.rstrip("0123456789") == prefix]

    @property
    def back_z(self) -> float:
        return -self.layout.thickness

    @property
    def pi_z(self) -> Span:
        return self.back_z - PI_GAP - PI_THICKNESS, self.back_z - PI_GAP

    @property
    def jack_z(self) -> float:
        return self.back_z - _HEIGHTS["Jack_3.5mm"] / 2

    @property
    def ecg_socket(self) -> tuple[float, float, float]:
        """The centre of the ECG socket's opening."""
        socket = self.layout.parts["J4"]
        return socket.at[0], socket.body[1][1], self.jack_z

    @property
    def headphone_socket(self) -> tuple[float, float, float]:
        socket = self.layout.parts["J6"]
        return socket.body[0][0], socket.at[1], self.jack_z

    @property
    def charger_z(self) -> float:
        """The height of the side of the charger module that faces the floor."""
        return self.back_z - self.sizes.charger_socket - _CHARGER

    @property
    def floor_z(self) -> float:
        """The height of the inside of the floor, which the deepest part decides."""
        under_cell = self.back_z - _LOW_PART - 1 - self.sizes.cell[2]
        under_ecg_module = self.back_z - _HEIGHTS["JST_PH"] - 1 - self.sizes.ecg_module[2]
        return min(under_cell, under_ecg_module, self.charger_z - 1, self.seat_z - 2)

    @property
    def bottom_y(self) -> float:
        """The inside of the case's lower end."""
        return self.cell_plan[1][0] - CABLE_BAY

    @property
    def ceiling_z(self) -> float:
        return self.sizes.lcd_height + self.sizes.pane + 2 * self.sizes.play

    @property
    def seat_z(self) -> float:
        """The height of the surface on which the heads of the case's screws rest."""
        return SCREW_GRIP - self.sizes.screw_length

    @cached_property
    def pi_holes(self) -> list[Point]:
        """The four holes at the header's end of the board."""
        return sorted((hole.at for hole in self.named("H")), key=lambda at: (-at[1], at[0]))[:4]

    @property
    def board_screws(self) -> list[Point]:
        """The board's other two holes. The cell is behind them, so short screws there fix the board to the lid."""
        return [hole.at for hole in self.named("H") if hole.at not in self.pi_holes]

    @property
    def case_screws(self) -> list[Point]:
        return [*self.pi_holes, *((x, self.bottom_y + 4.5) for x, _ in self.board_screws)]

    @property
    def pi_plan(self) -> tuple[Span, Span]:
        (left, top), *_, (right, bottom) = self.pi_holes
        return (left - 3.5, right + 3.5), (bottom - 3.5, top + 3.5)

    @property
    def picture_plan(self) -> tuple[Span, Span]:
        """The part of the LCD that must be visible."""
        lcd = self.layout.parts["DS1"]
        (left, bottom), (right, _) = lcd.pad(1).at, lcd.pad(20).at
        return about((left + right) / 2, 51), about(bottom + 19.2, 31)

    @property
    def cell_plan(self) -> tuple[Span, Span]:
        """The cell sits beside the microphone's terminal, and away from the charger, which gets warm."""
        width, length, _ = self.sizes.cell
        right, top = self.layout.parts["J3"].body[0][0] - 1, self.layout.parts["A1"].body[0][1] - 4
        return (right - width, right), (top - length, top)

    @property
    def speaker_plan(self) -> tuple[Span, Span]:
        width, depth, _ = self.sizes.speaker
        return about(self.layout.parts["J2"].at[0], width), about(self.layout.size[1] - 1 - depth / 2, depth)

    @property
    def ecg_plan(self) -> tuple[Span, Span]:
        width, depth, _ = self.sizes.ecg_module
        return (1.5, 1.5 + width), about(self.layout.parts["A1"].centre[1] + 5, depth)

    @property
    def usb_ports(self) -> dict[str, tuple[Span, Span]]:
        """The x and z ranges of each USB plug's grip."""
        (c_width, c_height), (width, height) = self.sizes.usb_c_plug, self.sizes.micro_usb_plug
        charger_x, charger_z = self.layout.parts["J2"].at[0], self.back_z - _HEIGHTS["USB_C"] / 2
        stick_x, stick_z = self.pi_plan[0][1] - _PI_USB[0], self.pi_z[1] + _PI_USB[2] / 2
        return {
            "charger's plug": (about(charger_x, c_width), about(charger_z, c_height)),
            "stick's plug": (about(stick_x, width), about(stick_z, height)),
        }

    def led_centre(self, led: Component) -> Point:
        (x0, y0), (x1, y1) = led.pad(1).at, led.pad(2).at
        return (x0 + x1) / 2, (y0 + y1) / 2

    def usb_plugs(self) -> dict[str, Manifold]:
        y = self.pi_plan[1][1] + 1
        return {name: block(x, (y, y + 20), z) for name, (x, z) in self.usb_ports.items()}

    def ecg_plug(self, diameter: float) -> Manifold:
        x, mouth_y, z = self.ecg_socket
        return rod((x, z), diameter, (mouth_y, mouth_y + 20), "y")

    def headphone_plug(self) -> Manifold:
        mouth_x, y, z = self.headphone_socket
        return rod((y, z), self.sizes.jack_plug, (mouth_x - 20, mouth_x), "x")

    def solids(self) -> dict[str, Manifold]:
        """The outline of every bought part, by name."""
        sizes, ceiling = self.sizes, self.ceiling_z
        width, length = self.layout.size
        drills = union(rod(hole.at, 2.7, FAR) for hole in self.named("H"))
        (left, bottom), (right, top) = self.layout.parts["DS1"].body
        (x0, x1), (y0, y1) = self.picture_plan
        return {
            "board": block((0, width), (0, length), (self.back_z, 0), 3) - drills,
            "board's parts": union(self._outline(part) for part in self.layout.parts.values() if part.bought),
            "LCD": block((left, right), (bottom - 1.5, top + 1.5), (0, sizes.lcd_height)),
            "pane": block((x0 - 3, x1 + 3), (y0 - 3, y1 + 3), (ceiling - sizes.pane, ceiling)),
            "Pi": self._pi() - drills,
            "cell": block(*self.cell_plan, (self.floor_z, self.floor_z + sizes.cell[2])),
            "speaker": block(*self.speaker_plan, (ceiling - sizes.speaker[2], ceiling), 4),
            "ECG module": block(*self.ecg_plan, (self.floor_z, self.floor_z + sizes.ecg_module[2])),
            "screws": union(_screw(at, self.seat_z, sizes.screw_length) for at in self.case_screws),
            "short screws": union(_screw(at, self.back_z, _BOARD_SCREW) for at in self.board_screws),
        }

    def _outline(self, part: Component) -> Manifold:
        """The outline of a part on the board, with its solder joints."""
        far_side = (0, _JOINT) if part.on_back else (self.back_z - _JOINT, self.back_z)
        joints = [rod(pad.at, 1.8, far_side) for pad in part.pads if pad.through and pad.number]
        if part.reference == "DS1":
            return union(joints)
        if part.footprint.startswith("LED"):
            middle = self.led_centre(part)
            return union([rod(middle, 3.0, (0, LED_HEIGHT)), rod(middle, 3.9, (0, 1)), *joints])
        height = next((height for start, height in _HEIGHTS.items() if part.footprint.startswith(start)), _LOW_PART)
        (left, bottom), (right, top) = part.body
        z = (self.back_z - height, self.back_z) if part.on_back else (0, height)
        if part.reference == "A1":
            z = (self.charger_z, self.back_z)
        body = block((left, right), (bottom, top), z)
        if part.footprint.startswith("Jack"):  # the part of a jack that overhangs the board is a round nose
            nose = (
                rod((part.at[0], self.jack_z), 5, (bottom, top), "y")
                if top - bottom > right - left
                else rod((part.at[1], self.jack_z), 5, (left, right), "x")
            )
            body = (body ^ block((0, self.layout.size[0]), (0, self.layout.size[1]), z)) + nose
        return union([body, *joints])

    def _pi(self) -> Manifold:
        """The Pi's outline, turned so that its sockets are at the top edge and its SD card is at the right."""
        (left, right), (bottom, top) = self.pi_plan
        under, over = self.pi_z
        sockets = [
            block(about(right - place, width), (top - 7, top + 1), (over, over + height))
            for place, width, height in (_PI_HDMI, _PI_USB, _PI_POWER)
        ]
        chips_and_card = block((left, right + 2.5), (bottom + 7, top - 7), (over, over + 1.6))
        header_joints = block((left + 7, right - 7), (bottom + 1, bottom + 6), (under - 2, under))
        return union([block((left, right), (bottom, top), self.pi_z, 3), chips_and_card, header_joints, *sockets])


def _screw(at: Point, seat_z: float, length: float) -> Manifold:
    """A screw's outline. The shank has the thread's root diameter, because it cuts its own thread in the lid."""
    return rod(at, 2.0, (seat_z, seat_z + length)) + rod(at, 4.6, (seat_z - 2, seat_z))
