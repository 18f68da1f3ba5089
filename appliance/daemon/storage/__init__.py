"""What the daemon stores: recordings, findings, patients' records, settings, the date and the battery log."""
