"""The format on disk, on the kit and on a stick, the recorder and the catalogue."""
