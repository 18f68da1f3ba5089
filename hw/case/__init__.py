"""The kit's 3D-printed parts. `python -m hw.case FOLDER` checks that they fit, and writes STL files and pictures."""
