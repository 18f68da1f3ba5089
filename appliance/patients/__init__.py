"""Each patient's record, and their outcome with its grounds."""
