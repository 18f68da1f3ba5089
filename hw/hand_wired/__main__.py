"""Redraws the manual's pictures of the hand-wired kit."""

from pathlib import Path

from hw.hand_wired import schematics, wiring

FOLDER = Path(__file__).parents[2] / "docs" / "images" / "hardware"
PICTURES = {
    "hand-wired-panel": schematics.panel,
    "ladder": schematics.ladder,
    "smallest": schematics.smallest,
    "wiring": wiring.wiring,
}

if __name__ == "__main__":
    for name, draw in PICTURES.items():
        (FOLDER / f"{name}.svg").write_bytes(draw().svg())
