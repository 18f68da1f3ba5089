"""Exports recordings to a stick, with their reports, an index page and spreadsheets.

A stick is a USB stick or any other folder. Start with `copying.export`: it makes a plan (`plan`), copies each
recording, and then updates the pages (`pages`) and the index (`index`).
"""
