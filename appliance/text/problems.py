"""What the LCD tells the user about each problem. The technical message is shown by DETAIL on the warnings page."""

from appliance.text.phrase import Phrase

PARTS = {
    "adc": Phrase("The microphone's circuit does not answer. Switch off and on, or have it repaired."),
    "microphone": Phrase("The microphone is silent. Check its plug."),
    "analysis": Phrase("No rate for a moment. Go on listening."),
    "speaker": Phrase("No sound. Plug in the sound adapter."),
    "howling": Phrase("Howling: move the chestpiece away from the speaker."),
    "charger": Phrase("Charging: no ECG electrodes on anyone."),
    "battery": Phrase("Battery low: charge it."),
    "gauge": Phrase("The battery's charge is unknown."),
    "disk": Phrase("Cannot save. The memory card is full or faulty."),
    "disk low": Phrase("Memory nearly full. Copy to a stick, then delete."),
    "disk slow": Phrase("Saving is slow. Keep the power on."),
    "storage": Phrase("Recordings will be lost at switch-off. Have the kit reinstalled."),
    "configuration": Phrase("The settings file has a mistake. The last good settings are in use."),
    **dict.fromkeys(
        ("gpio", "band switch", "buttons", "lamps", "lcd", "expander", "clock"),
        Phrase("A part of the kit does not answer. Run the self-test."),
    ),
}
DISK_FAULTS = {
    "full": Phrase("The memory is full. Copy to a stick, then delete."),
    "read-only": Phrase("The memory card is worn out or locked."),
    "denied": Phrase("The kit may not write to its memory card."),
    "failed": Phrase("The memory card failed."),
    "too slow": Phrase("The memory card was too slow."),
    "empty": Phrase("It was too short."),
}
SECONDS_LOST = Phrase("{seconds} s are lost.")
DAMAGES = {
    "recording missing": Phrase("Deleted, or not copied yet."),
    "sound missing": Phrase("Its sound is missing."),
    "sound cut": Phrase("Its sound is cut off. The findings were made before that."),
    "sound changed": Phrase(
        "Its sound has changed since it was recorded: the checksum is wrong. The findings were made before that."
    ),
    "notes unreadable": Phrase("Its notes cannot be read, so details may be missing."),
    "notes rebuilt": Phrase("Its notes were damaged and rebuilt, so details may be missing."),
}
