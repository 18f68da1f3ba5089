"""`python -m hw.manufacture FOLDER` checks the KiCad project, and writes what a board house and the manual need."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image

from hw import kit, layout, order

_NO_KICAD = """KiCad 9 or later is needed, with its libraries: {found}.
On Debian 12, add bookworm-backports to apt's sources, and run:
    sudo apt-get install --no-install-recommends -t bookworm-backports kicad kicad-symbols kicad-footprints
Elsewhere, see https://www.kicad.org/download/"""
_FILL = (
    "import pcbnew, sys; b = pcbnew.LoadBoard(sys.argv[1]); pcbnew.ZONE_FILLER(b).Fill(b.Zones()); b.Save(sys.argv[1])"
)
_COPPER = ("F.Cu", "In1.Cu", "In2.Cu", "B.Cu")
_SHEETS = ("pi", "preamplifier", "filters", "converter", "sound", "panel", "power")  # in the order of their pages


def main(folder: Path) -> None:
    _need_kicad()
    for name in ("kicad", "order"):  # removed first, so that nobody orders stale files after a failed run
        shutil.rmtree(folder / name, ignore_errors=True)
    project = shutil.copytree(layout.BOARD_FILE.parent, folder / "kicad")
    board = project / layout.BOARD_FILE.name
    _fill_zones(board)
    _check(folder / "erc.txt", "sch", "erc", board.with_suffix(".kicad_sch"))
    _check(folder / "drc.txt", "pcb", "drc", "--schematic-parity", "--all-track-errors", board)
    for name in ("order", "pictures"):
        (folder / name).mkdir(exist_ok=True)
    _write_gerbers(board, folder / "order")
    _write_lists(board, folder / "order")
    _write_pictures(board, folder)
    print(f"ERC and DRC found nothing, and all is connected: {folder / 'order'}")
    print("Some parts' numbers and rotations are not confirmed. Go through jlcpcb-checklist.txt there as you order.")


def _need_kicad() -> None:
    if not shutil.which("kicad-cli"):
        sys.exit(_NO_KICAD.format(found="there is no kicad-cli on the PATH"))
    version = _run("kicad-cli", "version").strip()
    if int(version.partition(".")[0]) < 9:
        sys.exit(_NO_KICAD.format(found=f"this is {version}"))


def _run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def _fill_zones(board: Path) -> None:
    """Fill the copper zones through KiCad's Python, because kicad-cli 9 cannot.

    The stored board has empty zones, because filled ones would triple its size.
    """
    python = os.environ.get("KICAD_PYTHON", "/usr/bin/python3")
    if not shutil.which(python) or subprocess.run([python, "-c", "import pcbnew"], check=False).returncode:
        sys.exit(f"{python} cannot import pcbnew. Set KICAD_PYTHON to the Python that came with KiCad.")
    _run(python, "-c", _FILL, board)


def _check(report: Path, *arguments: str | Path) -> None:
    """Run one of KiCad's checks, and exit with its report if it finds any error or warning."""
    report.unlink(missing_ok=True)
    command = ["kicad-cli", *arguments, "--severity-all", "--exit-code-violations", "--output", report]
    if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        sys.exit(report.read_text(encoding="utf-8") if report.exists() else "KiCad could not check the project.")


def _export(board: Path, kind: str, output: Path, *options: str) -> None:
    _run("kicad-cli", "pcb", "export", kind, *options, "--output", output, board)


def _write_gerbers(board: Path, folder: Path) -> None:
    plots = board.parent / "gerbers"
    plots.mkdir()
    layers = ",".join((*_COPPER, "F.Mask", "B.Mask", "F.SilkS", "B.SilkS", "B.Paste", "Edge.Cuts"))
    _export(board, "gerbers", plots, "--layers", layers, "--use-drill-file-origin", "--subtract-soldermask")
    _export(board, "drill", plots, "--drill-origin", "plot", "--excellon-separate-th")
    shutil.make_archive(str(folder / "stetho-gerbers"), "zip", plots)


def _write_lists(board: Path, folder: Path) -> None:
    exported = board.with_suffix(".csv")
    _export(board, "pos", exported, "--format", "csv", "--units", "mm", "--use-drill-file-origin")
    with exported.open(encoding="utf-8", newline="") as file:
        positions = list(csv.DictReader(file))
    _write_csv(folder / "stetho-bom.csv", order.bom())
    _write_csv(folder / "stetho-placement.csv", order.placement(positions))
    _write_csv(folder / "jlcpcb-placement.csv", order.jlcpcb_placement(positions))
    _write_csv(folder / "shopping.csv", order.shopping())
    (folder / "jlcpcb-checklist.txt").write_text(order.jlcpcb_checklist(), encoding="utf-8")


def _write_csv(path: Path, rows: list[kit.Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _write_pictures(board: Path, folder: Path) -> None:
    pictures, scratch = folder / "pictures", board.parent
    _run("kicad-cli", "sch", "export", "pdf", "-n", "-o", folder / "schematic.pdf", board.with_suffix(".kicad_sch"))
    _run("pdftoppm", "-r", "140", "-png", folder / "schematic.pdf", scratch / "sheet")
    for name, page in zip(_SHEETS, sorted(scratch.glob("sheet-*.png")), strict=True):
        _shrink(page, pictures / f"sheet-{name}.png", 32)

    _export(
        board, "pdf", folder / "order" / "stetho-assembly.pdf", "--mode-single", "-m", "-l", "B.Fab,B.SilkS,Edge.Cuts"
    )
    for layer in _COPPER:
        options = ("--mode-single", "--page-size-mode", "2", "--exclude-drawing-sheet", "-l", f"{layer},Edge.Cuts")
        _export(board, "svg", pictures / f"layer-{layer}.svg", *options)
    for side, name in (("top", "board-front"), ("bottom", "board-back")):
        view = ("--side", side, "-w", "850", "--height", "1130")
        _run("kicad-cli", "pcb", "render", *view, "-o", scratch / "side.png", board)
        _shrink(scratch / "side.png", pictures / f"{name}.png", 256)


def _shrink(source: Path, target: Path, colours: int) -> None:
    """Save a picture on white with a small palette, so that its file is small."""
    with Image.open(source) as picture:
        on_white = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture.convert("RGBA"))
    on_white.convert("RGB").quantize(colours, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        target, optimize=True
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python -m hw.manufacture FOLDER")
    main(Path(sys.argv[1]))
