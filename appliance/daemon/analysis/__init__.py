"""Runs the live analysis in a process of its own."""
