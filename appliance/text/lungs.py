"""The phrases for lung sounds and the breathing rate."""

from appliance.text.phrase import Phrase

NAMES = {"wheeze": Phrase("Wheeze"), "crackles": Phrase("Crackles")}
HEARD = {"wheeze": Phrase("wheeze heard ({certainty})"), "crackles": Phrase("crackles? ({certainty})")}
NOT_HEARD = {"wheeze": Phrase("no wheeze heard"), "crackles": Phrase("no crackles heard")}
UNKNOWN = {"wheeze": Phrase("wheeze unknown"), "crackles": Phrase("crackles unknown")}
PROBABILITY = Phrase("Probability: {share}.")
CRACKLES_CAUTION = Phrase("Crackles are often missed or mistaken. Check by ear.")
LUNGS, UNJUDGED = Phrase("Lungs"), Phrase("lungs not judged")
NO_FINDINGS = Phrase("An earlier release made this recording, and did not judge the lungs. Run stetho reanalyze.")
ADVICE = {
    "no breath heard": Phrase("Hold the chestpiece on bare skin, and ask for deep breaths through the mouth."),
    "the band is too narrow": Phrase("Listen in lung mode, or record at 2 kHz or more with no filter."),
    "not confirmed": Phrase("Listen again at that site."),
}
BACK, LEFT, RIGHT = Phrase("The back, with each site's finding"), Phrase("Left"), Phrase("Right")
NO_DIAGNOSIS = Phrase(
    "stetho is not a certified medical device and gives no diagnosis. The marks and findings are made by software, and "
    "can be wrong. Listen, and judge for yourself."
)
LIMITS = Phrase(
    "Crying can pass for a wheeze, and rubbing for crackles. A quiet chest does not rule out asthma or pneumonia."
)

BREATHING_RATE, PER_MINUTE = Phrase("Breathing rate"), Phrase("{rate:.0f} breaths/min")
TAPPED = Phrase("Counted by the user, with a tap at each breath. The sound was not judged.")
FAST_FROM = Phrase("{rate}, where {limit:.0f} or more is fast")
YOUNG_INFANT = Phrase("under 2 months the limit is 60")

# On the LCD.
IN_BRIEF = {
    ("wheeze",): Phrase("Wheeze"),
    ("crackles",): Phrase("Crackles?"),
    ("wheeze", "crackles"): Phrase("Wheeze+crack.?"),
    (): Phrase("Breath clear"),
}
WHY_UNJUDGED = {
    "no breath heard": Phrase("Breath unheard"),
    "too noisy": Phrase("Too noisy"),
    "clipping": Phrase("Too loud"),
    "too short": Phrase("Too short"),
    "the band is too narrow": Phrase("Too muffled"),
}
BY_EAR, NO_WHEEZE_OR_CRACKLES = Phrase("Check crackles by ear"), Phrase("No wheeze, no crackles")
ADVICE_IN_BRIEF = {
    "no breath heard": Phrase("Ask for deep breaths"),
    "the band is too narrow": Phrase("Check the chestpiece"),
}
LUNGS_ONLY = Phrase("Lungs only")
COUNT_BREATHS, TAP, COUNT_AGAIN = Phrase("Count breaths"), Phrase("TAP"), Phrase("AGAIN", "count")
TAP_EACH = Phrase("With the patient calm, tap each time the chest rises.")
KEEP_TAPPING, UNEVEN = Phrase("Tap {count}. Go on."), Phrase("Tap {count}. Uneven, so go on.")
PER_MINUTE_IN_BRIEF = Phrase("{rate:.0f}/min")
BREATHING = {
    "fast breathing": Phrase("Fast breathing"),
    "age needed": Phrase("Set the age"),
    None: Phrase("Not fast"),
}
