"""The lung network's training examples, losses and calibration."""
