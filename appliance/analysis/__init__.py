"""The analysis, which turns samples into findings: beats, rate, rhythm, quality, murmurs, lung sounds and the ECG.

Start with `analyzer.py` for a file and `live.py` for the live stream. `findings.py` defines the results.
"""
