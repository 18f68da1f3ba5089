"""Scores findings against the truth. Both `stetho evaluate` and `training/evaluation` use this package."""
