"""Recordings on disk: their format on a kit and on a stick, the recorder that writes them, and the catalogue.

In this package, a recording's "metadata" or "notes" are the contents of its `recording.json`. Metadata "in brief" omits
the beat-by-beat data, which can be large.
"""
