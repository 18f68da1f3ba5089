"""Reads the converter, and turns its bursts into the evenly sampled stream in the history."""
