"""Draws the kit's 128x64 screen. `views` describes what is shown, and `render` turns that into pixels."""
