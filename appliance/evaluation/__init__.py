"""Findings set against the truth. `stetho evaluate` and `training/evaluation` both score with this package."""
