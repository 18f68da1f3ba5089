"""Checks that the printed parts will fit. Each check yields a message for every problem that it finds.

For manifold3d solids, `a ^ b` is the intersection.
"""

import io
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import trimesh
from manifold3d import Manifold

from hw.case import chestpiece
from hw.case.contents import PLUG_SHAFT
from hw.case.enclosure import Enclosure

_TOUCHING_MM3 = 0.01  # two solids that share less than this volume only touch
_THINNEST_PLUG = 4.5  # the diameter of the thinnest grip on a 3.5 mm plug


def open_meshes(files: dict[str, bytes]) -> Iterator[str]:
    """Each STL file must be one closed mesh. A second library reads the files back, as a slicer would."""
    for name, stl in files.items():
        mesh = trimesh.load_mesh(io.BytesIO(stl), "stl")
        if not mesh.is_volume:
            yield f"{name} is not a closed mesh"
        elif mesh.body_count != 1:
            yield f"{name} falls into {mesh.body_count} pieces"


def collisions(solids: dict[str, Manifold]) -> Iterator[str]:
    """No two of these solids may overlap."""
    for (name, solid), (other_name, other) in combinations(solids.items(), 2):
        if (shared := solid ^ other).volume() > _TOUCHING_MM3:
            x, y, z = np.reshape(shared.bounding_box(), (2, 3)).mean(axis=0)
            yield f"{name} and {other_name} share {shared.volume():.2f} mm3 around ({x:.1f}, {y:.1f}, {z:.1f})"


def misfits(case: Enclosure) -> Iterator[str]:
    """Nothing may collide in the closed case, with either the ECG or the USB plugs in, or in either chestpiece."""
    contents = case.contents
    solids = case.parts() | contents.solids() | {"headphones' plug": contents.headphone_plug()}
    with_ecg = solids | {"ECG's plug": contents.ecg_plug(contents.sizes.electrode_plug)}
    with_usb = solids | contents.usb_plugs() | {"slide": case.slide(case.slide_travel)}
    del with_usb["plug-key"]
    yield from dict.fromkeys([*collisions(with_ecg), *collisions(with_usb)])
    for head in ("bell", "diaphragm-head"):
        yield from collisions(chestpiece.assembled(contents.sizes, head))


def uncovered_ports(case: Enclosure) -> Iterator[str]:
    """In every position in which the slide lets the ECG's plug in, it must cover the USB ports completely."""
    plug = case.contents.ecg_plug(_THINNEST_PLUG)
    for moved in np.linspace(0, case.slide_travel, 60):
        slide = case.slide(moved)
        if (slide ^ plug).volume() < _TOUCHING_MM3 < (case.ports_opening() - slide).volume():
            yield f"moved by {moved:.1f} mm, the slide leaves both the ECG socket and a USB port open"


def wrong_socket(case: Enclosure) -> Iterator[str]:
    """However the electrodes' plug is turned, its key must meet the case before its tip meets the headphone socket."""
    contents, parts = case.contents, case.parts()
    shell = parts["base"] + parts["lid"]
    at_origin = parts["plug-key"].translate(-np.array(contents.ecg_socket))
    about_to_enter = at_origin.translate((0, PLUG_SHAFT, 0))
    for degrees in range(0, 360, 30):
        key = about_to_enter.rotate((0, degrees, 90)).translate(contents.headphone_socket)
        if (key ^ shell).volume() < _TOUCHING_MM3:
            yield f"turned by {degrees} degrees, the electrodes' plug enters the headphone socket"


def loose_parts(case: Enclosure) -> Iterator[str]:
    """While the case is open, the base must hold the slide, and the Pi's socket must hold the spacers."""
    parts, on_board = case.parts(), case.contents.solids()["board's parts"]
    moves = [("slide", parts["base"], (0, -case.contents.sizes.play, 1))]
    moves += [
        ("spacer-frame", on_board, direction) for direction in ((0.5, 0, 0), (-0.5, 0, 0), (0, 0.5, 0), (0, -0.5, 0))
    ]
    for name, holder, direction in moves:
        if (parts[name].translate(direction) ^ holder).volume() < _TOUCHING_MM3:
            yield f"{name} is free to move by {direction} mm"


def complaints(case: Enclosure, files: dict[str, bytes]) -> list[str]:
    return [*open_meshes(files), *misfits(case), *uncovered_ports(case), *wrong_socket(case), *loose_parts(case)]
