"""The simulator: models of the chips and the analog board, which the real drivers talk to in place of hardware."""
