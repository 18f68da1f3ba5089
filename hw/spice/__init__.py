"""Runs ngspice on the netlists in this folder, and reads part values from them."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from appliance.dsp.arrays import Floats

SPICE = Path(__file__).parent
_MULTIPLIERS = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "": 1.0, "k": 1e3, "M": 1e6, "meg": 1e6}


def number(value: str) -> float:
    """A part's value as KiCad or SPICE writes it: "4.7k" gives 4700."""
    digits = value.rstrip("pnukMmeg")
    return float(digits) * _MULTIPLIERS[value[len(digits) :]]


def values(include: str) -> dict[str, float]:
    """The board's resistors and capacitors in a netlist, by reference."""
    found = re.findall(r"^([RC]\d+) \w+ \w+ (\S+)$", (SPICE / include).read_text(), re.M)
    return {name: number(value) for name, value in found}


def run(include: str, deck: str, analysis: str, vectors: str) -> Floats:
    """Run an analysis, and return a row for its scale (time or frequency) and a row for each vector.

    `analysis` may hold several analyses, separated by blank lines. Their results are joined end to end.
    """
    with tempfile.TemporaryDirectory() as folder:
        steps = "".join(f"{step}\nwrdata out {vectors}\ndestroy all\n" for step in analysis.split("\n\n"))
        control = f".control\nset num_threads=1\nset wr_singlescale\nset appendwrite\n{steps}quit\n.endc"
        Path(folder, "deck.cir").write_text(f'stetho\n{deck}\n.include "{SPICE / include}"\n{control}\n.end\n')
        done = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode or "aborted" in done.stderr or not Path(folder, "out").exists():
            raise RuntimeError(f"ngspice failed on {include}:\n{done.stderr}")
        return np.loadtxt(Path(folder, "out")).T
