"""Trains the networks in appliance/analysis. This package is not installed. Run `python -m training --help`."""
