"""The phrases for a programme's summary, for doctors' answers, and for a child who has several visits."""

from appliance.text.phrase import Counted, Phrase

COUNTS = {
    "screened": Phrase("Screened"),
    "flagged": Phrase("Flagged", "children"),
    "incomplete": Phrase("Incomplete", "children"),
    "reviewed": Phrase("Reviewed"),
    "confirmed": Phrase("Confirmed"),
}
PROGRAMME, BY_GROUPS = Phrase("The programme"), Phrase("By class, kit and day")
ONCE_EACH = Phrase("A child with several visits counts once, under the first.")
SYNTHETIC = Counted(
    "{count} patient here is synthetic: the demo generated the sound, and no real person is behind it.",
    "{count} patients here are synthetic: the demo generated the sound, and no real people are behind them.",
)
CLASS, NO_CLASS = Phrase("Class"), Phrase("No class")
UNSEEN, ABSENT = Phrase("Not yet seen"), Phrase("absent")
WAITING = Phrase("Waiting for follow-up")
FOLLOW_UPS = {
    "answers conflict": Phrase("The answers conflict"),
    "did not attend": Phrase("Did not attend"),
    "no result": Phrase("Reviewed, with no result yet"),
    "not reviewed": Phrase("Flagged, and not yet reviewed"),
    "incomplete": Phrase("Incomplete: examine again"),
}

OPINIONS = {"agree": Phrase("Agree"), "disagree": Phrase("Disagree")}
NO_RESULT, RESULT = Phrase("No result yet"), Phrase("Result")
RESULTS = {
    "normal": Phrase("Normal", "a doctor's result"),
    "innocent murmur": Phrase("Innocent murmur"),
    "heart disease": Phrase("Heart disease"),
    "lung disease": Phrase("Lung disease"),
    "did not attend": FOLLOW_UPS["did not attend"],
}
ANSWERS = Phrase("Doctors' answers")
BEFORE_CHANGE, CHANGED_SINCE = Phrase("given before the recordings or the outcome changed"), Phrase("changed later")
UNMATCHED = Phrase("Answers that find no patient")
WHY_UNMATCHED = Phrase("Their patients are not on this stick, or were split in two after the answer was given.")

VISITS, THIS_VISIT = Phrase("This child's visits"), Phrase("this visit")
VISIT_OF, OTHER_VISITS = Phrase("Visit {place} of {total}"), Phrase("Another visit")
SAME_LABEL = Phrase("Same label, perhaps another child: {patients}")

REVEALS = Phrase(
    "This stick is not encrypted. Whoever finds it can read the labels, class lists, dates, findings and doctors' "
    "answers, and can play the recordings, which may hold voices."
)
