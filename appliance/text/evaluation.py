"""The phrases of `stetho evaluate` and of its web page."""

from appliance.text import findings, lungs
from appliance.text.phrase import Counted, Phrase

TITLE = Phrase("Accuracy on {name}")
SIZE = Phrase("Files: {files}. Subjects: {subjects}. Model: {models}.")
LEFT_OUT = Counted(
    "{count} file could not be scored, and is left out of every figure.",
    "{count} files could not be scored, and are left out of every figure.",
)
FAILED = Phrase("Files that were left out")
NO_SUBJECT = Counted(
    "{count} file has no subject, and counts as a person by itself.",
    "{count} files have no subject, and each counts as a different person.",
)
FEW_SUBJECTS = Phrase("Where a figure has under {count} subjects, its interval may be too narrow.")
UNKNOWN_COUNTS = Phrase("A verdict of unknown counts as a miss in the sensitivity, and as no alarm in the specificity.")
METHOD = Phrase(
    "Each 95% interval comes from resampling the subjects 1,000 times. A detected S1 or S2 is right if its middle is "
    "within 60 ms of a label's."
)

TOPICS = {
    "murmur": findings.MURMUR,
    **lungs.NAMES,
    "rate": findings.HEART_RATE,
    "sounds": Phrase("S1 and S2"),
}
FIGURES = {
    "sensitivity": Phrase("Sensitivity"),
    "specificity": Phrase("Specificity"),
    "cleared": Phrase("Rightly called absent"),
    "undecided": Phrase("Left unknown"),
    "auc": Phrase("AUC"),
    "shown": Phrase("Given a rate"),
    "mae": Phrase("Mean absolute error (bpm)"),
    "bias": Phrase("Bias (bpm)"),
    "lower_limit": Phrase("Lower limit of agreement (bpm)"),
    "upper_limit": Phrase("Upper limit of agreement (bpm)"),
    "wrong": Phrase("Rates over a tenth off"),
    "f1": Phrase("F1 of both"),
    "s1_f1": Phrase("F1 of S1"),
    "s2_f1": Phrase("F1 of S2"),
}
VALUE, INTERVAL, SUBJECTS = Phrase("Value"), Phrase("95% interval"), Phrase("Subjects")
RANGE = Phrase("{low} to {high}")

CONFUSION = Phrase("Confusion table, in files")
TRUTHS = {True: Phrase("Truly present"), False: Phrase("Truly absent")}
SAID = {"present": Phrase("Called present"), "unknown": Phrase("Left unknown"), "absent": Phrase("Called absent")}

WORST = Phrase("Worst cases")
FILE, SUBJECT, MISTAKE = Phrase("File"), Phrase("Subject"), Phrase("What went wrong")
WRONG_VERDICTS = {  # by truth and verdict
    (True, "absent"): Phrase("Missed, with a probability of {probability:.2f}"),
    (True, "unknown"): Phrase("Present, but left unknown: {reason}"),
    (False, "present"): Phrase("False alarm, with a probability of {probability:.2f}"),
}
WRONG_RATE = Phrase("{found:.1f} bpm in place of {true:.1f}")
NO_RATE = Phrase("No rate in place of {true:.1f} bpm: {reason}")
POOR_HEART_SOUNDS = Phrase("F1 {f1:.2f}: {matched} of {labelled} labelled sounds were found")
AND_MORE = Phrase("and {count} more")

ROC = Phrase("ROC curve.")
VERDICTS, FALSE_ALARMS = Phrase("stetho's verdicts"), Phrase("1 - specificity")
BLAND_ALTMAN = Phrase("Bland-Altman plot. The bands are 95% intervals.")
MEAN_RATE, RATE_DIFFERENCE = Phrase("Mean of stetho's rate and the truth (bpm)"), Phrase("stetho minus the truth (bpm)")
SAVE = Phrase("Save as SVG")
