"""The case: a base and a lid that meet at the axis of the sockets, a slide, and the button caps. Lengths are in mm."""

from functools import cached_property

from manifold3d import Manifold

from hw.case import fittings, labels
from hw.case.contents import BUTTON_HEIGHT, CABLE_BAY, LED_HEIGHT, POST, Contents
from hw.case.solids import FAR, Span, about, block, rod, union, wider
from hw.layout import Point

_SIDE_GAP = 0.5
_TOP_GAP = 1.5  # the Pi's sockets overhang its edge
_SHEET = 1.6  # the thickness of the slide, and of the walls in front of it and behind it
_LIP = 1.5
_FOOT = 4.0  # how deep the slide stands in the base
_BEAD = (0.7, 1.2)  # thickness and height of the catch on that foot
_ENGRAVING = 0.6
_CAP = (9.0, 7.0)


class Enclosure:
    """Builds the case's printed parts around its contents."""

    def __init__(self, contents: Contents) -> None:
        self.contents, self._sizes = contents, contents.sizes
        width, length = contents.layout.size
        wall, play = self._sizes.wall, self._sizes.play
        self._inner_x, self._inner_y = (-_SIDE_GAP, width + _SIDE_GAP), (contents.bottom_y, length + _TOP_GAP)
        self._slide_y = about(self._inner_y[1] + 1.5 * _SHEET + play, _SHEET)
        self._outer_x = wider(self._inner_x, wall)
        self._outer_y = self._inner_y[0] - wall, self._slide_y[1] + play + _SHEET
        self._outer_z = wider((contents.floor_z, contents.ceiling_z), self._sizes.floor)

        xs, zs = zip(*contents.usb_ports.values(), strict=True)
        self._ports_x = wider((min(x[0] for x in xs), max(x[1] for x in xs)), play)
        self._ports_z = wider((min(z[0] for z in zs), max(z[1] for z in zs)), play)
        self._slide_z = self._ports_z[0] - _FOOT, self._ports_z[1] + _LIP
        self._ecg_x = about(contents.ecg_socket[0], self._sizes.jack_plug + 2 * play)
        # Wide enough to cover the ports even when it rests against the thinnest of plugs.
        self._slide_width = sum(self._ecg_x) / 2 - self._ports_x[0] - 1.5
        self.slide_travel = self._ports_x[1] - self._ecg_x[0] + self._slide_width

    def parts(self) -> dict[str, Manifold]:
        """Every printed part of the case by name, in its assembled position. Copies of a part are numbered."""
        contents = self.contents
        caps = {
            "power-cap" if switch.value == "Power" else f"cap {n}": self._cap(switch.at, switch.value == "Power")
            for n, switch in enumerate(contents.named("SW"))
        }
        return {
            "base": self._base(),
            "lid": self._lid(),
            "slide": self.slide(0),
            **caps,
            "spacer-frame": fittings.spacer_frame(contents),
            "plug-key": fittings.plug_key(contents),
        }

    def slide(self, moved: float) -> Manifold:
        """The slide. It covers the USB ports when `moved` is 0, and the ECG socket when it is `slide_travel`."""
        x = (self._ecg_x[0] - self._slide_width + moved, self._ecg_x[0] + moved)
        grip = block(about(x[0] + 5, 2.4), (self._slide_y[0], self._outer_y[1] + 1), wider(self._ports_z, -1))
        return block(x, self._slide_y, self._slide_z) + grip + self._catch(about(sum(x) / 2, 6), 0)

    def _catch(self, x: Span, play: float) -> Manifold:
        """A bead on the slide's foot. It snaps into a groove, so that the open base holds the slide."""
        y, z = (self._slide_y[0], self._slide_y[1] + _BEAD[0]), (self._slide_z[0], self._slide_z[0] + _BEAD[1])
        return block(x, wider(y, play), wider(z, play))

    def ports_opening(self) -> Manifold:
        """The space that the slide must fill to cover the USB ports."""
        return block(self._ports_x, self._slide_y, self._ports_z)

    @cached_property
    def _shell(self) -> Manifold:
        """The hollow case with its openings and labels, before it is split into base and lid."""
        contents, sizes, play = self.contents, self._sizes, self._sizes.play
        outside = Manifold.batch_hull(
            [
                block(self._outer_x, self._outer_y, wider(self._outer_z, -1.2), 4.5),
                block(wider(self._outer_x, -1.2), wider(self._outer_y, -1.2), self._outer_z, 3.3),
            ]
        )
        top = (self._inner_y[1] - 1, FAR[1])
        track_x = (self._ecg_x[0] - self._slide_width, self._ecg_x[0] + self.slide_travel)
        cable_x = contents.layout.size[0] / 2
        flare = Manifold.cylinder(sizes.wall / 2, sizes.cable_diameter / 2, sizes.cable_diameter / 2 + 1, 32)
        openings = [
            block(self._inner_x, self._inner_y, (contents.floor_z, contents.ceiling_z), 2),
            block(self._ports_x, top, self._ports_z),
            rod((sum(self._ecg_x) / 2, contents.jack_z), sizes.jack_plug + 2 * play, top, "y"),
            block(wider(track_x, play), wider(self._slide_y, play), wider(self._slide_z, play)),
            self._catch(track_x, play),
            fittings.key_tongue(contents, play),
            block((self._ports_x[0], self._ecg_x[1]), (self._slide_y[1], FAR[1]), self._ports_z),
            rod(contents.headphone_socket[1:], sizes.jack_plug + 2 * play, (FAR[0], 0), "x"),
            rod((cable_x, contents.jack_z), sizes.cable_diameter + play, (FAR[0], 0), "y"),
            flare.rotate((90, 0, 0)).translate((cable_x, self._outer_y[0] + sizes.wall / 2 - 0.01, contents.jack_z)),
        ]
        return outside - union(openings) - self._labels()

    def _labels(self) -> Manifold:
        """The engraved labels. Each socket has two: on the wall above it, and at that edge of the lid's face."""
        ecg, headphones = (symbol.extrude(2 * _ENGRAVING) for symbol in (labels.ecg(), labels.headphones()))
        ecg_x, headphones_y = self.contents.ecg_socket[0], self.contents.headphone_socket[1]
        left, top, face = self._outer_x[0], self._outer_y[1], self._outer_z[1]
        return union(
            [
                ecg.translate((ecg_x, top - 4.5, face - _ENGRAVING)),
                ecg.rotate((90, 0, 180)).translate((ecg_x, top - _ENGRAVING, face - 3.6)),
                headphones.translate((left + 5.5, headphones_y, face - _ENGRAVING)),
                headphones.rotate((90, 0, -90)).translate((left + _ENGRAVING, headphones_y, face - 4.6)),
            ]
        )

    def _below_seam(self, play: float) -> Manifold:
        """The space that belongs to the base. Its lip is the inner half of the wall, and stops short of the slide."""
        seam, inset = self.contents.jack_z, self._sizes.wall / 2 + play
        lip = block(wider(self._inner_x, inset), wider(self._inner_y, inset), (seam - 1, seam + _LIP + play), 3)
        lip ^= block(FAR, (FAR[0], self._inner_y[1] - 3 + play), FAR)
        cable_slot = block(about(self.contents.layout.size[0] / 2, 6 - 2 * play), FAR, FAR)
        return block(FAR, FAR, (FAR[0], seam)) + (lip - cable_slot)

    def _base(self) -> Manifold:
        contents, sizes, play = self.contents, self._sizes, self._sizes.play
        floor, middle = contents.floor_z - 0.5, contents.layout.size[0] / 2
        added, drilled = [], []
        for at in contents.case_screws:
            top = contents.pi_z[0] if at in contents.pi_holes else 0
            added += [rod(at, POST, (floor, top)), rod(at, 8.4, (floor, contents.seat_z + 2))]
            drilled += [rod(at, 2.9, FAR), rod(at, 5.2, (FAR[0], contents.seat_z))]

        added.append(self._fence(*contents.cell_plan, (floor, floor + 8), 0))
        added.append(self._fence(*contents.ecg_plan, (floor, floor + 3), 0))

        # A pad under the charger module's two sockets keeps it plugged in when the kit is dropped.
        (left, _), (right, far) = contents.layout.parts["A1"].body
        added.append(block(about((left + right) / 2, 16), (far - 7, far - 2), (floor, contents.charger_z - 0.5)))

        # The microphone's cable weaves between three pegs, which take any pull.
        pitch, bay_y = 5.5 + sizes.cable_diameter, contents.bottom_y + CABLE_BAY / 2
        pegs_x = [middle + (n + 0.5) * pitch for n in range(3)]
        added += [rod((x, bay_y), 5, (floor, contents.ceiling_z - play)) for x in pegs_x]
        shelf_y = (contents.bottom_y - 0.5, bay_y + 3)
        added.append(block((middle - 2, pegs_x[-1] + 3), shelf_y, (floor, contents.jack_z - 2.5)))
        return (self._shell ^ self._below_seam(-play / 2)) + union(added) - union(drilled)

    def _lid(self) -> Manifold:
        contents, play = self.contents, self._sizes.play
        ceiling, top = contents.ceiling_z, self._outer_z[1]
        screws = [*contents.case_screws, *contents.board_screws]
        added = [rod(at, POST, (0, ceiling + 0.5)) for at in screws]
        cut = [rod(at, 2.1, (-1, ceiling - 0.5)) for at in screws]

        # Two ribs keep the cell on the floor, and so away from the back of the board.
        cell_x, cell_y = contents.cell_plan
        rib_z = (contents.floor_z + self._sizes.cell[2] + play, ceiling + 0.5)
        added += [block(wider(cell_x, -4), about(y, 3), rib_z) for y in (cell_y[0] + 8, -4)]

        x, y = contents.picture_plan
        bevel = block(wider(x, 1.5), wider(y, 1.5), (top, top + 1), 2)
        cut.append(Manifold.batch_hull([block(x, y, (ceiling - 1, ceiling), 1), bevel]))
        for switch in contents.named("SW"):
            x, y = (about(middle, size + 2 * play) for middle, size in zip(switch.at, _CAP, strict=True))
            cut.append(block(x, y, (0, top + 1), 2 + play))
        for led in contents.named("D"):
            if not led.on_back:  # a tube keeps each LED's light to its own hole, and keeps fingers off its pins
                at = contents.led_centre(led)
                added.append(rod(at, 5.4, (LED_HEIGHT - 2.5, ceiling + 0.5)))
                cut.append(rod(at, 3 + 2 * play, FAR))

        x, y = contents.speaker_plan
        added.append(self._fence(x, y, (ceiling - 3, ceiling + 0.5), 4))
        columns, rows = (int((span[1] - span[0]) / 6) - 1 for span in (x, y))
        cut += [
            rod((sum(x) / 2 + 3 * column, sum(y) / 2 + 3 * row), 1.5, (ceiling - 1, top + 1))
            for column in range(-columns, columns + 1)
            for row in range(-rows, rows + 1)
        ]
        return (self._shell - self._below_seam(play / 2)) + union(added) - union(cut)

    def _fence(self, x: Span, y: Span, z: Span, radius: float) -> Manifold:
        """A low wall around a part, with a gap at the left for its wires."""
        play = self._sizes.play
        outside = block(wider(x, play + 1.2), wider(y, play + 1.2), z, radius + 1.2)
        gap = block((x[0] - 5, x[0] + 1), about(sum(y) / 2, 6), FAR)
        return outside - block(wider(x, play), wider(y, play), FAR, radius) - gap

    def _cap(self, at: Point, is_power: bool) -> Manifold:
        """A button's cap. The power button's cap has the power symbol."""
        x, y = about(at[0], _CAP[0]), about(at[1], _CAP[1])
        bottom = BUTTON_HEIGHT + 0.1
        top = self._outer_z[1] + (0.4 if is_power else 1.6)  # the power button is low, so it is not pressed by accident
        flange = block(wider(x, 1), wider(y, 1), (bottom, self.contents.ceiling_z - self._sizes.play), 3)
        cap = flange + block(x, y, (bottom, top), 2)
        if not is_power:
            return cap
        depth = (top - 0.6, top + 1)
        ring = rod(at, 5, depth) - rod(at, 3.4, FAR) - block(about(at[0], 2.2), (at[1], at[1] + 3), FAR)
        return cap - ring - block(about(at[0], 0.8), (at[1], at[1] + 2.8), depth)
