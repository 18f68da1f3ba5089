"""The phrases of a recording's report. A patient's report uses them too."""

from datetime import datetime

from appliance.text.phrase import Counted, Phrase

SOUNDS_OF = {"heart": Phrase("Heart sounds"), "lung": Phrase("Lung sounds")}
BOTH_SOUNDS = Phrase("Heart and lung sounds")
LIMITS = Phrase(
    "stetho is not a certified medical device and gives no diagnosis. The marks and findings are made by software, and "
    "can be wrong: S1 and S2 may be swapped, a faint murmur missed, or noise taken for one. Most diastolic valve "
    "disease is missed. “No murmur heard” does not rule out disease. Listen, and judge for yourself."
)
ECG_LIMITS = Phrase("The ECG is one uncalibrated lead, filtered to 0.5\u201340 Hz. It serves only to time the sounds.")
MADE_BY, PAGE = Phrase("Made by stetho {version}."), Phrase("page {number}")
SYNTHETIC = Phrase("This sound is synthetic: stetho's generator made it, and no patient is behind it.")
ABOUT = Phrase("{subject}: {text}")

KIT, AT_SITE, NOT_RECORDED = Phrase("Kit: {name}"), Phrase("Site: {site}"), Phrase("Not recorded")
LUNG_SITES = {
    "upper left": Phrase("Upper left back"),
    "upper right": Phrase("Upper right back"),
    "middle left": Phrase("Middle left back"),
    "middle right": Phrase("Middle right back"),
    "lower left": Phrase("Lower left back"),
    "lower right": Phrase("Lower right back"),
}
DATE_UNKNOWN, CLOCK_NOT_SET = Phrase("date unknown"), Phrase("clock not set")
DATE_SOURCES = {
    "network": Phrase("time from the network"),
    "module": Phrase("time from the kit's own clock"),
    "hand": Phrase("time set by hand"),
    None: Phrase("the kit's clock was not set, so this may be wrong"),
}
LENGTH, BAND, UP_TO, ENDED = Phrase("Length"), Phrase("Band"), Phrase("up to {hz} Hz"), Phrase("Ended")
MODEL, GAPS, UNKNOWN = Phrase("Model"), Phrase("Gaps"), Phrase("unknown")
NOT_ANALYSED = Phrase("Not analysed")
FIRST_SHOWN = Phrase("It was analysed again. At the time, the kit showed: {findings}.")

DURING, MARK, GAP = Phrase("During the recording"), Phrase("Mark"), Phrase("gap")
LOST_MARK = Phrase("Mark in the sound that was lost")
GAP_OF, BAND_CHANGED = Phrase("Gap of {seconds:.2f} s: {cause}"), Phrase("Band changed to {hz} Hz")
GAP_CAUSES = {
    "the sampler was late": Phrase("the sampler was late"),
    "the disk was too slow": Phrase("the disk was too slow"),
}
MORE = {
    "marks": Phrase("{count} more marks from here on are in recording.json"),
    "gaps": Phrase("{count} more gaps from here on are in recording.json"),
    "changes": Phrase("{count} more changes from here on are in recording.json"),
}
NOT_CLOSED = Phrase("This recording was not closed: the power failed, or it was still being made.")
BROKE_OFF = Phrase("It broke off before it was finished ({ending}).")
ABANDONED = Phrase("This recording was skipped or begun again, and does not count.")
KEPT = Phrase("It was noisy, and was kept for the doctor's ear.")
FOLLOWS = Phrase("It continues recording {number}. These findings are only for this recording.")
GOES_ON = Phrase("It continues in another recording. These findings are only for this recording.")
LOST_BEFORE = Phrase("{seconds:.1f} s of sound before it were lost: the memory card could not save them.")
MISSING = Counted(
    "{seconds:.2f} s of sound are missing, in {count} gap. A gap is not a pause of the heart.",
    "{seconds:.2f} s of sound are missing, in {count} gaps. A gap is not a pause of the heart.",
)
OTHER_RECORDINGS = Counted(
    "This patient has {count} other recording, which this report does not cover.",
    "This patient has {count} other recordings, which this report does not cover.",
)

STRETCHES = Phrase("Each unbroken contact, with its own findings")
FROM_TO, HEARD_AT = Phrase("{start} to {end}"), Phrase("Where it was heard: {where}")
MORE_STRETCHES = Counted("{count} more stretch is not listed.", "{count} more stretches are not listed.")
PARTS = Counted("Stored as {count} recording", "Stored as {count} consecutive recordings")
PART_SHOWN = Phrase("The player and the traces are of recording {number}.")

SOUND, AVERAGE_BEAT, ENERGY = Phrase("Sound"), Phrase("The average beat"), Phrase("Energy, dB")
TREND, BPM = Phrase("Rate from beat to beat"), Phrase("bpm")
WHOLE = Phrase("The whole recording; the shaded part is drawn below")
LOUDNESS, LANES = (
    Phrase("Loudness of the whole recording"),
    Phrase("The sound with S1 and S2 marked, and its spectrogram"),
)
EXCERPT = Phrase(
    "The player and the traces hold {start} to {end}. The findings and the grey outline cover all {whole}."
)
BREATH, BREATH_LANES = Phrase("Loudness of the breath"), Phrase("The sound, its loudness, and its spectrogram")
BREATH_LEVEL = Phrase("{db:.0f} dB of full scale. Compare side with side.")

PLAY, PAUSE = Phrase("Play"), Phrase("Pause", "stop playing")
LISTEN_THROUGH, LOOP = Phrase("Listen through"), Phrase("Loop", "play again and again")
TONES = {
    "recorded": Phrase("As recorded"),
    "bell": Phrase("Bell"),
    "diaphragm": Phrase("Diaphragm"),
    "speaker": Phrase("Laptop speaker"),
}
HEADPHONES = Phrase("Use headphones: small loudspeakers cannot play sounds this low. Tap the wave to go there.")
SHIFTED = Phrase("The pitch is raised for a small loudspeaker. Timing and loudness are true, but pitch is not.")


def date(moment: datetime | None, trusted: bool) -> str:
    """Format a time in UTC, with a remark if the kit's clock was not set."""
    if moment is None:
        return DATE_UNKNOWN()
    return f"{moment:%Y-%m-%d %H:%M} UTC" + ("" if trusted else f" ({CLOCK_NOT_SET()})")
