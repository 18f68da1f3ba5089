"""The 3D-printed parts pass their checks, and each check fails on a part that is made wrong on purpose."""

import re
from dataclasses import replace

import pytest

from hw import layout
from hw.case import checks, chestpiece, fittings, printing
from hw.case.contents import Contents
from hw.case.enclosure import Enclosure
from hw.case.sizes import Sizes
from hw.case.solids import FAR, about, block

GUIDE = (layout.BOARD_FILE.parents[2] / "docs" / "building.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def case():
    return Enclosure(Contents(layout.read(), Sizes()))


def test_meshes_are_closed_and_are_those_that_the_guide_names(case):
    files = printing.stl_files(case)
    assert list(checks.open_meshes(files)) == []
    assert set(re.findall(r"`([\w-]+\.stl)`", GUIDE)) == set(files)


def test_nothing_collides(case):
    assert list(checks.misfits(case)) == []


def test_usb_ports_are_covered_while_the_leads_are_in(case):
    assert list(checks.uncovered_ports(case)) == []


def test_electrodes_plug_cannot_enter_the_headphone_socket(case):
    assert list(checks.wrong_socket(case)) == []


def test_key_with_a_short_tongue_is_found(case, monkeypatch):
    mouth_y = case.contents.ecg_socket[1]
    short_key = fittings.plug_key(case.contents) ^ block(FAR, (mouth_y - 10, FAR[1]), FAR)
    monkeypatch.setattr(fittings, "plug_key", lambda contents: short_key)
    assert len(list(checks.wrong_socket(case))) == 12


def test_slide_and_spacers_stay_in_place_in_the_open_case(case):
    assert list(checks.loose_parts(case)) == []


def test_printer_with_too_much_play_to_hold_them_is_found():
    loose = Enclosure(Contents(layout.read(), Sizes(play=0.6)))
    assert {complaint.split()[0] for complaint in checks.loose_parts(loose)} == {"slide", "spacer-frame"}


@pytest.mark.parametrize("socket", ["ecg_socket", "headphone_socket"])
def test_lid_has_an_engraved_symbol_beside_each_socket(case, socket):
    x, y, _ = getattr(case.contents, socket)
    lid = case.parts()["lid"]
    *_, face_z = lid.bounding_box()
    nearby = block(about(max(x, 3), 7), about(min(y, 102), 5), (face_z - 0.5, face_z))
    engraved_share = (nearby - lid).volume() / nearby.volume()
    assert 0.1 < engraved_share < 0.6


def test_ring_must_stretch_to_sit_on_its_head():
    sizes = Sizes()
    seated = chestpiece.assembled(sizes, "diaphragm-head")
    *_, top_z = seated["ring"].bounding_box()
    unstretched = chestpiece.ring(sizes).rotate((180, 0, 0)).translate((0, 0, top_z))
    assert (unstretched ^ seated["diaphragm-head"]).volume() > 1, "the ring fits without stretching"
    lifted = seated["ring"].translate((0, 0, 0.02))
    assert (lifted ^ seated["diaphragm-head"]).volume() > 0.1, "the seated ring has play"


def test_bells_vent_leaks_a_decade_below_the_heart_sounds_as_the_guide_says():
    corner_hz = chestpiece.vent_corner_hz(Sizes())
    thick_line_corner_hz = chestpiece.vent_corner_hz(Sizes(vent_bore=0.3))
    prose = " ".join(GUIDE.split())
    assert f"below about {corner_hz:.0f} Hz" in prose
    assert f"0.3 mm already raises that limit to {thick_line_corner_hz:.0f} Hz" in prose
    assert 1 < corner_hz < 3


def test_case_follows_a_button_that_is_moved_on_the_board(case):
    board = layout.read()
    x, y = board.parts["SW1"].at
    moved_button = replace(board.parts["SW1"], at=(x - 3, y))
    moved_board = replace(board, parts=board.parts | {"SW1": moved_button})
    new_parts = Enclosure(Contents(moved_board, Sizes())).parts()
    new_lid, new_cap, old_cap = new_parts["lid"], new_parts["cap 0"], case.parts()["cap 0"]
    assert list(checks.collisions({"lid": new_lid, "cap": new_cap})) == []
    assert list(checks.collisions({"lid": new_lid, "cap": old_cap})) != []


def test_cell_that_is_too_wide_is_named():
    complaints = list(checks.misfits(Enclosure(Contents(layout.read(), Sizes(cell=(60, 69, 19))))))
    assert [complaint.partition(" share")[0] for complaint in complaints] == ["base and cell"]


def test_slide_that_is_too_narrow_is_found():
    class Narrowed(Enclosure):
        def slide(self, moved):
            return super().slide(moved) ^ super().slide(moved - 4)

    assert list(checks.uncovered_ports(Narrowed(Contents(layout.read(), Sizes())))) != []


def test_mesh_with_a_hole_or_a_loose_piece_is_found():
    cube = block((0, 1), (0, 1), (0, 1))
    # A binary STL file has a header of 80 bytes, the number of triangles, and then 50 bytes for each triangle.
    holed = bytearray(printing.stl(cube)[:-50])
    holed[80] -= 1
    files = {"holed": bytes(holed), "two": printing.stl(cube + cube.translate((2, 0, 0)))}
    assert list(checks.open_meshes(files)) == ["holed is not a closed mesh", "two falls into 2 pieces"]
