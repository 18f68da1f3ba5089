"""Sends the live sound, recordings and teaching cases to the speaker or the DAC."""
