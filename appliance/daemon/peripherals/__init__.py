"""Drives the screen, the buttons, the lamps, the battery gauge and the printed board's extra lines."""
