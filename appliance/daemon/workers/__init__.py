"""Starts, connects and schedules the daemon's threads and child processes."""
