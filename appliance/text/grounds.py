"""The phrases for the grounds of an outcome, which are the reasons why a patient is flagged or incomplete."""

from appliance.text.phrase import Phrase

SUBJECTS = {
    "murmur": Phrase("Murmur"),
    "rhythm": Phrase("Rhythm"),
    "slow": Phrase("Slow heart rate"),
    "fast": Phrase("Fast heart rate"),
    "wheeze": Phrase("Wheeze"),
    "crackles": Phrase("Crackles (check by ear)"),
    "fast breathing": Phrase("Fast breathing"),
    "examiner": Phrase("Referred by the examiner"),
    "unconfirmed wheeze": Phrase("Unconfirmed wheeze"),
    "unconfirmed crackles": Phrase("Unconfirmed crackles"),
    "age needed": Phrase("Breathing needs an age group"),
    "unconfirmed murmur": Phrase("Unconfirmed murmur"),
    "unconfirmed rhythm": Phrase("Rhythm in doubt"),
    "rates differ": Phrase("Rates differ"),
    "doubtful pause": Phrase("a pause, or lost contact"),
    "missing": Phrase("Deleted or not copied"),
    "damaged": Phrase("Damaged"),
    "broken off": Phrase("Broke off"),
    "not analysed": Phrase("Not analysed"),
    "not judged": Phrase("Could not be judged"),
    "too noisy": Phrase("Too noisy"),
    "not recorded": Phrase("Not recorded"),
    "recording lost": Phrase("A recording may have been lost"),
}
ALSO_A_MURMUR = Phrase("A murmur also at")
USUAL_RATE = Phrase("{rate}, where {least} to {most} is usual")
RATES_DIFFER = Phrase("The rates differ so much that this may be more than one person.")
ONE_PATIENT = Phrase("The sites' rates differ. One patient?")
NOT_MEASURED_AGAIN, NO_SECOND = Phrase("Not measured again after rest."), Phrase("No second measurement")
AFTER_REST, RATE_AFTER_REST = Phrase("After rest"), Phrase("After rest: {rate}")
