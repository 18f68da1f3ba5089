"""Synthesises heart sounds, murmurs, lung sounds and ECG, together with the true time of everything in them."""
