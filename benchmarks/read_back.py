"""Checks that `analyze` finds each generated case's heart rate, to within 1 bpm, and its murmur's phase.

    python benchmarks/read_back.py

The model learned from the same synthesis, so this shows consistency and not accuracy.
"""

from itertools import product

from appliance.analysis.analyzer import analyze
from appliance.generator.cases import HEART_CASES
from appliance.generator.heart import generate

RATES_BPM = (30, 45, 60, 72, 100, 130, 160, 190, 220)
SEEDS = (0, 1, 2)
SECONDS = 20


def main():
    hearts = list(product(HEART_CASES, RATES_BPM, SEEDS))
    rates = phases = 0
    for case, bpm, seed in hearts:
        heart = generate(case, bpm=bpm, seconds=SECONDS, seed=seed).cut(SECONDS)
        found = analyze(heart.sound, heart.rate_hz)
        right_rate = found.heart_rate_bpm is not None and abs(found.heart_rate_bpm - bpm) <= 1
        right_phase = found.murmur.phase == heart.murmur.phase if heart.murmur else found.murmur.verdict == "absent"
        rates, phases = rates + right_rate, phases + right_phase
        if not (right_rate and right_phase):
            said = found.heart_rate_bpm or found.reason, found.murmur.phase or found.murmur.verdict
            print(f"{case} at {bpm}, seed {seed}:", *said)
    print(f"Of {len(hearts)} hearts, {rates} have the right rate and {phases} the right murmur.")


if __name__ == "__main__":
    main()
