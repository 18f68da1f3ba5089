"""The analysis of heart sounds: S1 and S2, the rate, the rhythm and murmurs.

In this package, a "phase" is the systole or the diastole between two heart sounds.
"""
