"""Measures how cleanly a tone is stored when the SPI bus is late or uneven.

python -m benchmarks.purity [--beside CHECKOUT]

Each figure is the tone's level above everything else in one second of sound, as the median of six seconds.
"""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median

import click
import soundfile

from benchmarks.machine import beside_option, checkouts
from tests.fakebus import rig
from tests.tones import pitch_and_purity

SECONDS = 6
# Each case has the converter, the tone's frequency in Hz, and the settings of the fake bus.
CASES = (
    ("adc122s021", 400, {}),
    ("adc122s021", 400, {"late_us": 500}),
    ("adc122s021", 1000, {"late_us": 500}),
    ("mcp3208", 100, {"bufsiz": 65536}),
    ("mcp3208", 100, {"bufsiz": 65536, "uneven": 0.2}),
    ("mcp3208", 100, {"bufsiz": 4096}),
    ("mcp3208", 100, {"bufsiz": 4096, "uneven": 0.2}),
)


def purity_db(daemon):
    daemon.wait_for_samples(SECONDS + 1)
    sound, rate_hz = soundfile.read(daemon.data / "000001" / "sound.wav")
    return median(pitch_and_purity(second)[1] for second in sound[: SECONDS * rate_hz].reshape(SECONDS, -1))


@click.command(help=__doc__)
@beside_option
def main(beside):
    with tempfile.TemporaryDirectory() as folder:
        library = rig.build(folder)
        for chip, tone_hz, bus in CASES:
            env = rig.environment(library, chip=chip, tone_hz=tone_hz, **bus)
            with ExitStack() as stack:
                daemons = {}
                for name, path in checkouts(beside).items():
                    home = Path(tempfile.mkdtemp(dir=folder))
                    daemons[name] = stack.enter_context(closing(rig.Running(home, env | path, adc={"chip": chip})))
                figures = ", ".join(f"{name} {purity_db(daemon):.0f} dB" for name, daemon in daemons.items())
            print(f"{chip}, {tone_hz} Hz, {bus or 'prompt'}: {figures}", flush=True)


if __name__ == "__main__":
    main()
