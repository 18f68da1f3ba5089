"""The drivers for the chips, the sound cards and the keyboards. Start with `board.py`, which opens the hardware."""
