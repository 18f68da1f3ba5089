"""The configuration file, and what is set on the device."""
