"""Makes the STL files for the printer."""

import numpy as np
import trimesh
from manifold3d import Manifold

from hw.case import chestpiece
from hw.case.enclosure import Enclosure

# The rotations, in degrees, that take a part from its place in the case to the way in which it is printed.
_TURNS = {"lid": (180, 0, 0), "slide": (90, 0, 0), "plug-key": (-90, 0, 0)}


def stl_files(case: Enclosure) -> dict[str, bytes]:
    """The STL of each part by file name, oriented for printing. A name such as stem-x2.stl asks for 2 copies."""
    sizes = case.contents.sizes
    copies: dict[str, list[Manifold]] = {
        "coupler": [chestpiece.coupler(sizes)],
        "bell": [chestpiece.bell(sizes)],
        "diaphragm-head": [chestpiece.diaphragm_head(sizes)],
        "ring": [chestpiece.ring(sizes)],
        "stem": [chestpiece.stem(sizes)] * 2,
    }
    for name, solid in case.parts().items():
        copies.setdefault(name.split()[0], []).append(solid)
    files = {}
    for name, solids in copies.items():
        suffix = f"-x{len(solids)}" if len(solids) > 1 else ""
        files[f"{name}{suffix}.stl"] = stl(solids[0].rotate(_TURNS.get(name, (0, 0, 0))))
    return files


def stl(solid: Manifold) -> bytes:
    # STL has single precision and no shared vertices, so very thin slivers would open the mesh. `simplify` removes
    # them.
    mesh = solid.translate(-np.array(solid.bounding_box()[:3])).as_original().simplify(0.001).to_mesh()
    return bytes(trimesh.Trimesh(mesh.vert_properties[:, :3], mesh.tri_verts, process=False).export(file_type="stl"))
