"""The analysis of the ECG, and its use in finding the heart sounds."""
