"""The ECG, and how it helps with the heart sounds."""
