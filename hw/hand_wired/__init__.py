"""The drawings of the circuits that only a hand-wired kit has. `python -m hw.hand_wired` redraws them."""
