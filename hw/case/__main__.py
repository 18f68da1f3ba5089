"""Checks the printed parts, and writes their STL files and pictures into a folder."""

import sys
from pathlib import Path

from hw import layout
from hw.case import checks, pictures, printing
from hw.case.contents import Contents
from hw.case.enclosure import Enclosure
from hw.case.sizes import Sizes


def main(folder: Path) -> None:
    case = Enclosure(Contents(layout.read(), Sizes()))
    files = printing.stl_files(case)
    if complaints := checks.complaints(case, files):
        sys.exit("\n".join(["Nothing was written, since the parts would not fit:", *complaints]))
    for name in ("print", "pictures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for name, stl in files.items():
        (folder / "print" / name).write_bytes(stl)
    pictures.write(case, folder / "pictures")
    print(f"{len(files)} closed meshes, and no part collides: {folder / 'print'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python -m hw.case FOLDER")
    main(Path(sys.argv[1]))
