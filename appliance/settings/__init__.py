"""Reads the configuration file, and stores the settings that are made with the kit's buttons."""
