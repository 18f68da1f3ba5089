"""Readers and writers for sound and signal files, with one module for each format.

To follow a file from disk to samples, start with `detect`, which picks the reader. Every reader returns a list of
`channel.Channel`. `signals` then takes the sound and the ECG from that list and reads them in blocks. A reader of
uncompressed samples only has to parse its header, because `pcm.PcmFile` reads the blocks.

`beat_labels`, `saved_table` and `spreadsheet` handle files that hold no samples: labels, class lists and CSV cells.
"""
