"""Heart sounds: S1 and S2, the rate, the rhythm and murmurs."""
