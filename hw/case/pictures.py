"""Renders the manual's pictures of the printed parts with a simple depth buffer, so that no display is needed."""

from pathlib import Path

import numpy as np
from manifold3d import Manifold
from PIL import Image, ImageDraw, ImageFont

from hw.case import chestpiece
from hw.case.enclosure import Enclosure

_PRINTED, _SMALL = (214, 222, 230), (240, 150, 60)
_COLOURS = {
    "base": _PRINTED, "lid": _PRINTED, "bell": _PRINTED, "diaphragm-head": _PRINTED, "board": (40, 130, 80),
    "board's parts": (95, 95, 105), "LCD": (165, 185, 160), "pane": (190, 215, 225), "Pi": (70, 160, 90),
    "cell": (70, 120, 210), "speaker": (80, 80, 80), "ECG module": (205, 60, 60), "screws": (150, 150, 150),
    "short screws": (150, 150, 150), "tube": (110, 170, 200), "capsule": (80, 80, 80), "diaphragm": (70, 120, 210),
}  # fmt: skip
# How far each part is lifted in the exploded view.
_LIFTS = {
    "screws": -40, "base": 0, "ECG module": 0, "cell": 0, "slide": 24, "Pi": 52, "spacer-frame": 68,
    "short screws": 68, "board": 98, "board's parts": 98, "plug-key": 98, "LCD": 118, "pane": 128, "cap": 128,
    "power-cap": 128, "speaker": 128, "lid": 190,
}  # fmt: skip
_OVERSAMPLING = 2


def write(case: Enclosure, folder: Path) -> None:
    solids = case.parts() | case.contents.solids()
    exploded = {name: solid.translate((0, 0, _LIFTS[name.rstrip(" 0123456789")])) for name, solid in solids.items()}
    key = solids.pop("plug-key")
    with_key = solids | {"plug-key": key.translate((0, 30, 0))}
    charging = solids | {"slide": case.slide(case.slide_travel)}
    inside = {name: solids[name] for name in ("base", "cell", "ECG module", "slide")}
    lid = {
        name: solids[name].rotate((0, 180, 0))
        for name in solids
        if name.startswith(("lid", "speaker", "pane", "cap", "power"))
    }
    heads = [chestpiece.assembled(case.contents.sizes, head) for head in ("bell", "diaphragm-head")]
    halves = [
        {name: solid.rotate((180, 0, 0)).trim_by_plane((0, 1, 0), 0) for name, solid in head.items()} for head in heads
    ]
    pictures = {
        "case": [_view(solids, 25, 42, 4), _view(with_key, 150, 68, 4), _view(charging, 150, 68, 4)],
        "case-exploded": [_view(exploded, 62, 66, 3.6, named=True)],
        "case-inside": [_view(inside, 15, 30, 4), _view(lid, 15, 30, 4)],
        "chestpiece": [_view(half, 12, 100, 6.5) for half in halves],
    }
    for name, views in pictures.items():
        sheet = Image.new("RGB", (sum(view.width for view in views), max(view.height for view in views)), "white")
        left = 0
        for view in views:
            sheet.paste(view, (left, (sheet.height - view.height) // 2))
            left += view.width
        sheet.quantize(128, dither=Image.Dither.NONE).save(folder / f"{name}.png", optimize=True)


def _view(solids: dict[str, Manifold], turn: float, tilt: float, px_per_mm: float, named: bool = False) -> Image.Image:
    """Render the solids, turned about z by `turn` degrees and then tilted back by `tilt` degrees from a top view."""
    scale = px_per_mm * _OVERSAMPLING
    meshes = [solid.rotate((0, 0, turn)).rotate((-tilt, 0, 0)).to_mesh() for solid in solids.values()]
    shapes = [mesh.vert_properties[mesh.tri_verts, :3] * [scale, -scale, scale] for mesh in meshes]
    corners = np.concatenate(shapes).reshape(-1, 3)
    origin = corners.min(axis=0) - 24
    width, height, _ = (corners.max(axis=0) - origin + 24).astype(int)
    depth, owner = np.zeros((height, width)), np.full((height, width), -1)
    normals = np.zeros((height, width, 3))
    for number, shape in enumerate(shapes):
        for triangle in shape - origin:
            _fill(triangle, number, depth, owner, normals)

    palette = np.array([*(_COLOURS.get(name, _SMALL) for name in solids), (255, 255, 255)])
    light = np.where(owner < 0, 1, 0.62 + 0.38 * (normals @ (-0.3, -0.5, 0.81)).clip(0))
    for axis in (0, 1):
        creased = np.linalg.norm(normals - np.roll(normals, 1, axis), axis=2) > 0.4
        stepped = np.abs(2 * depth - np.roll(depth, 1, axis) - np.roll(depth, -1, axis)) > scale
        light[creased | stepped | (owner != np.roll(owner, 1, axis))] = 0.2
    image = Image.fromarray((palette[owner] * light[..., None]).astype(np.uint8))
    return (_with_names(image, owner, list(solids)) if named else image).reduce(_OVERSAMPLING)


def _fill(triangle: np.ndarray, number: int, depth: np.ndarray, owner: np.ndarray, normals: np.ndarray) -> None:
    """Rasterise one triangle of solid `number` into the buffers of depth, owning solid and normal."""
    a, b, c = triangle
    normal = np.cross(c - a, b - a)
    if normal[2] <= 1e-6:  # it faces away
        return
    (left, top, _), (right, bottom, _) = triangle.min(axis=0).astype(int), triangle.max(axis=0).astype(int) + 1
    y, x = np.ogrid[top : bottom + 1, left : right + 1]
    area = np.s_[top : bottom + 1, left : right + 1]
    z = a[2] - (normal[0] * (x - a[0]) + normal[1] * (y - a[1])) / normal[2]
    seen = z > depth[area]
    for start, end in ((a, b), (b, c), (c, a)):
        seen &= (end[0] - start[0]) * (y - start[1]) <= (end[1] - start[1]) * (x - start[0]) + 1e-6
    depth[area][seen], owner[area][seen], normals[area][seen] = z[seen], number, normal / np.linalg.norm(normal)


def _with_names(image: Image.Image, owner: np.ndarray, names: list[str]) -> Image.Image:
    """Add a column of names at the right, each with a line to a visible point of its part."""
    targets = {}
    for number, name in enumerate(names):
        rows, columns = np.nonzero(owner == number)
        if len(rows) > 200 and name != "board's parts":
            nearest = np.argsort(columns)[-len(rows) // 12]
            targets[name.rstrip(" 0123456789")] = (int(columns[nearest]), int(rows[nearest]))
    sheet = Image.new("RGB", (image.width + 260, image.height), "white")
    sheet.paste(image)
    pen, font, row = ImageDraw.Draw(sheet), ImageFont.load_default(30), 0
    for name in sorted(targets, key=lambda name: targets[name][1]):  # from top to bottom
        x, y = targets[name]
        row = max(y, row + 40)
        pen.line([(x, y), (image.width + 20, row)], "black", 2)
        pen.ellipse([x - 5, y - 5, x + 5, y + 5], "black")
        pen.text((image.width + 30, row), name, "black", font, anchor="lm")
    return sheet
