"""Scores the analysis on the labelled corpus. Each task is a function that yields figures."""
