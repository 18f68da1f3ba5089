"""The phrases of a patient's report, and of the referral that it becomes when it is printed."""

from appliance.text.phrase import Counted, Phrase

PATIENT, EXAMINATION = Phrase("Patient {number}"), Phrase("Examination {number}")
AGE_GROUP, NO_AGE_GROUP = Phrase("Age group: {group}"), Phrase("No age group")
ADVICE = {
    "flagged": Phrase("A doctor should listen. This is no diagnosis."),
    "nothing found": Phrase("This does not rule out disease."),
    "incomplete": Phrase("Too little was heard to say. Listen, or examine again."),
}
LUNGS_ONLY = Phrase("Only the lungs were examined, and not the heart.")
AND_MORE = Phrase("and {count} more")

NO_ROOM = Phrase("This page has no room for its sound, which is in the recording's own report.")
NOT_COUNTED = Phrase("Skipped or repeated, and not counted")
IN_THE_LIST = Phrase("Open in the list of patients, to add a note")

PRINT, REFERRAL = Phrase("Print referral"), Phrase("Referral")
NAME, AGE, NOTES = Phrase("Name", "of a person"), Phrase("Age"), Phrase("Notes")
SEEN_BY = Phrase("Seen by, and date")
HEART_STRIPS = Phrase("A heart's strip is {seconds} s long. S1 is shaded blue, and S2 green.")
LUNG_STRIPS = Phrase(
    "A lung's strip is a spectrogram of {seconds} s, up to {hz} Hz. A wheeze is framed in blue, and crackles in green."
)
MORE_RECORDINGS = Counted(
    "{count} more recording counts toward the outcome, and is not shown.",
    "{count} more recordings count toward the outcome, and are not shown.",
)
MORE_NOTICES = Counted("{count} more notice is in the full report.", "{count} more notices are in the full report.")
