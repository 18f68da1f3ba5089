"""The phrases on the LCD. They must fit it in every language, which `tests/text/test_languages.py` checks.

That test draws the scenes in `tests/ui/screen/scenes.py`, so a phrase on a new page is checked only once it has one.
"""

from appliance.text.phrase import Counted, Phrase

# The buttons' labels.
BACK, OK, OPEN, CHANGE = Phrase("BACK"), Phrase("OK"), Phrase("OPEN"), Phrase("CHANGE")
MODE, BAND, HOLD_MENU = Phrase("MODE"), Phrase("BAND"), Phrase("MENU")
REC, STOP, PLAY, NEXT = Phrase("● REC"), Phrase("■ STOP"), Phrase("▶ PLAY"), Phrase("NEXT")
SLOW, NORMAL, RESET, ZOOM, WIDE = Phrase("SLOW"), Phrase("NORMAL"), Phrase("RESET"), Phrase("ZOOM"), Phrase("WIDE")
START, REPEAT, SKIP, LIST = Phrase("START"), Phrase("REPEAT"), Phrase("SKIP"), Phrase("LIST")
GO, DONE, NO, COPY, HIDE = Phrase("GO"), Phrase("DONE"), Phrase("NO"), Phrase("COPY"), Phrase("HIDE")
WITH_HOLD = Phrase("{press} · HOLD:{hold}")

# Listening.
BPM = Phrase("BPM")
MODES = {
    "bell": Phrase("Bell"),
    "diaphragm": Phrase("Diaphragm"),
    "heart": Phrase("Heart"),
    "lung": Phrase("Lung"),
    "wide": Phrase("Wide"),
}
NO_RATE = {
    "no contact": Phrase("No contact"),
    "too noisy": Phrase("Too noisy"),
    "clipping": Phrase("Too loud"),
    "too short": Phrase("Too short"),
    "the sound is an ECG": Phrase("It is an ECG"),
    "too slow": Phrase("Very slow"),
    "too fast": Phrase("Very fast"),
    "rates differ": Phrase("Rates differ"),
    "lung mode": Phrase("Lungs"),
}
LISTENING, STARTING, NO_ANALYSIS = Phrase("Listening…"), Phrase("Starting…"), Phrase("No analysis")
ADVICE = {
    "no contact": Phrase("Hold it firmly on bare skin"),
    "too noisy": Phrase("Keep still and quiet"),
    "clipping": Phrase("Press more gently"),
    "the sound is an ECG": Phrase("Check the inputs' wiring"),
}
MURMURS = {
    "systolic": Phrase("Syst. murmur"),
    "diastolic": Phrase("Diast. murmur"),
    "both": Phrase("S+D murmur"),
    None: Phrase("Murmur"),
}
NO_MURMUR, NOT_JUDGED = Phrase("No murmur"), Phrase("Not judged")
MURMUR_ANNOTATIONS = (Phrase("MURMUR"), Phrase("M"))  # the first one that fits is shown
# These stand beside the bars of the signal quality. Of several wordings, the first that fits is shown.
SIGNAL = (Phrase("SIGNAL"),)
ALERTS = {
    "rhythm": (Phrase("IRREGULAR"), Phrase("IRREG")),
    "slow": (Phrase("SLOW", "heart"),),
    "fast": (Phrase("FAST", "heart"),),
}
LEAD_OFF = Phrase("NO ECG: CHECK THE LEADS")
RECORDED = Phrase("REC {time}")
HOURS, UNDER_AN_HOUR = Phrase("{hours} H", "beside the battery"), Phrase("<1 H", "beside the battery")
VOLUME, MUTED, MARKED = Phrase("Volume {volume}"), Phrase("Muted"), Phrase("Marked")
LIVE = Phrase("LIVE")
FROZEN, AGO = Phrase("Frozen"), Phrase("{oldest_s:.1f} - {newest_s:.1f} SEC AGO")

# Recordings.
RECORDINGS = Phrase("Recordings")
ANALYSING, NOT_ANALYSED, SAVING = Phrase("Analysing…"), Phrase("Not analysed"), Phrase("Saving…")
SAVED, NOT_SAVED, PARTLY_SAVED = Phrase("✓ Saved"), Phrase("Not saved"), Phrase("Partly saved")
NEW_CONTACT = Phrase("Lifted: new recording")
READING, NONE_RECORDED = Phrase("Reading…"), Phrase("None yet. Press REC while you listen.")
HALF_SPEED, DAMAGED, UNUSED = Phrase("Half speed"), Phrase("Damaged"), Phrase("Not used")
CANNOT_PLAY, CANNOT_PLAY_NOW = Phrase("Cannot play it."), Phrase("Cannot play while the sound input is down.")
DISK_TROUBLE = Phrase("The memory card failed. Not all was done.")
DELETE_COPIED = Phrase("Delete copied")
ASK_DELETE = Counted(
    "{count} recording is safely on a stick. Delete it from the kit?",
    "{count} recordings are safely on a stick. Delete them from the kit?",
)
STOP_RECORDING_FIRST = Phrase("Stop recording first")

# Patients.
LABEL_TOO_LONG = Phrase("The label is too long.")
PATIENT, NO_NUMBER = Phrase("Patient"), Phrase("No number")
AGE, NEXT_PATIENT, SAME_AS, YES = Phrase("AGE"), Phrase("NEXT", "patient"), Phrase("AS {number}"), Phrase("YES")
NO_AGE, NO_DATE, COPY_NUMBER = Phrase("Any age"), Phrase("NO DATE"), Phrase("Write down: {number}")
OUTCOMES = {"flagged": Phrase("To doctor"), "nothing found": Phrase("None found"), "incomplete": Phrase("Incomplete")}
ADVICE_FOR = {
    "flagged": Phrase("Have a doctor listen"),
    "nothing found": Phrase("Nothing found"),
    "incomplete": Phrase("Incomplete"),
}
NOT_A_DIAGNOSIS = Phrase("This is no diagnosis.")
NEXT_IS, LABEL_UNUSED = Phrase("Next: {patient}"), Phrase("Label not used: {label}")
OUTCOME_ROW, AGE_ROW = Phrase("Outcome"), Phrase("Age")
MISSING = Phrase("Deleted")
JOIN, TWO_PATIENTS = Phrase("Same as {patient}"), Phrase("Two patients")
SECOND_BEGINS = Phrase("Second begins at")
ASK_JOIN = Phrase("Move all of {patient} to {other}?")
ASK_SPLIT = Phrase("Give recording {number} and all after it to a new patient?")

# A screening programme.
CLASS_LIST, SEEN_OF = Phrase("Class list"), Phrase("{seen} of {total}")
SEEN = Phrase("Seen: {progress}")
ABSENT, IS_ABSENT, NOT_LISTED = Phrase("ABSENT"), Phrase("Absent"), Phrase("Not on the list")
CLOSE_LIST = Phrase("Close the list")
ASK_CLOSE_LIST = Phrase("Close it? To go on with it later, load its file again.")
LIST_LOADED = Counted('Class list "{name}": {count} child.', 'Class list "{name}": {count} children.')
NO_AGES = Phrase("It gives no ages.")
LIST_REFUSED = Phrase("⚠ Class list not taken. {problem}")
ASK_SAME_CHILD, SEEN_AS = Phrase("Seen before. Same child?"), Phrase("Seen before as {patient}.")
NO_FLAG_THEN = Phrase("No flag. The recordings are deleted.")
WRONG_CHILD = Phrase("Wrong child")
ASK_WRONG_CHILD = Phrase("Give these recordings a new number, with no label and no earlier visit?")
EXAMINE_AGAIN, RECHECK = Phrase("Examine again"), Phrase("Recheck: {number}")
REST_FIRST, RESTING = Phrase("Rest {minutes} min, then measure"), Phrase("Resting")
MEASURE_AGAIN, RESTED = Phrase("Measure the rate again"), Phrase("Has rested {minutes} min")
MEASURE_NOW, RESTED_ROW, LATER = Phrase("Rate after rest"), Phrase("Rested"), Phrase("LATER")
MORE, SITES = Phrase("MORE"), Phrase("See or repeat sites")
REFER, REFER_ANYWAY, REFERRED = Phrase("REFER"), Phrase("Refer anyway"), Phrase("{patient} is referred")
ASK_WITHDRAW = Phrase("Take back the examiner's referral of {patient}?")

# The examination.
EXAMINATION = Phrase("Examination")
RIGHT, LEFT = Phrase("R"), Phrase("L")
PLACES = {
    "aortic": Phrase("Place on the\n2nd rib space, right of sternum"),
    "pulmonary": Phrase("Place on the\n2nd rib space, left of sternum"),
    "tricuspid": Phrase("Place on the\n4th rib space, left of sternum"),
    "mitral": Phrase("Place on the\n5th rib space, mid-clavicle line"),
    **dict.fromkeys(("upper left", "upper right"), Phrase("On the back, above the shoulder blade")),
    **dict.fromkeys(("middle left", "middle right"), Phrase("On the back, beside the spine")),
    **dict.fromkeys(("lower left", "lower right"), Phrase("On the back, below the shoulder blade")),
}
HOLD_STILL, SITE_DONE = Phrase("Hold still"), Phrase("✓ {site} saved")
KEEP, BREATHE, KEEPING = Phrase("KEEP"), Phrase("Deep breaths"), Phrase("Keeping it")
LUNGS, STILL_SAME, SAME = Phrase("Lungs"), Phrase("Still the same patient?"), Phrase("SAME")
SKIPPED, NOT_DONE = Phrase("Skipped"), Phrase("Not done")
NOT_RECORDED = Phrase("Not recorded. Press GO to listen here now.")

# The menu and the settings.
MENU, SETTINGS, FREEZE = Phrase("Menu"), Phrase("Settings"), Phrase("Freeze wave")
TIME_LEFT = Phrase("{percent}% · {time} LEFT", "of the battery")
SHOW_ECG, HIDE_ECG = Phrase("Show ECG"), Phrase("Hide ECG")
SOUND_TO, PLAYBACK_TO = Phrase("Sound to"), Phrase("Playback to")
OUTPUTS = {"headphones": Phrase("headphones"), "speaker": Phrase("speaker")}
AUTO_GAIN, ON, OFF = Phrase("Auto gain"), Phrase("on"), Phrase("off")
BAND_BUTTON, BY_MODES, BY_BANDS = Phrase("Band button"), Phrase("modes"), Phrase("bands")
LANGUAGE, OWN_LANGUAGE = Phrase("Language"), Phrase("English", "this language's own name")
DATE, NOT_SET = Phrase("Date"), Phrase("not set")
DATE_FIELDS = {
    "year": Phrase("Year"),
    "month": Phrase("Month"),
    "day": Phrase("Day"),
    "hour": Phrase("Hour"),
    "minute": Phrase("Minute"),
}
DATE_FROM_NETWORK = Phrase("The network sets the date.")

# Warnings and the self-test.
DETAIL = Phrase("DETAIL")
CHECKS = {
    "converter": Phrase("Converter"),
    "sample rate": Phrase("Sample rate"),
    "bias": Phrase("Bias"),
    "noise": Phrase("Noise"),
    "hum": Phrase("Hum"),
    "bands": Phrase("Bands"),
    "round trip": Phrase("Round trip"),
    "heart": Phrase("Heart"),
    "buttons": Phrase("Buttons"),
    "sound card": Phrase("Sound card"),
    "gauge": Phrase("Gauge"),
    "storage": Phrase("Storage"),
    "clock": Phrase("Clock"),
    "expander": Phrase("Expander"),
    "power off": Phrase("Power off"),
}
WARNING, WARNINGS, NO_WARNINGS = Phrase("⚠ Warning"), Phrase("Warnings"), Phrase("There are none.")
NO_INPUT, CANNOT_START = Phrase("⚠ No sound input"), Phrase("⚠ Cannot start")
SELF_TEST, KEEP_QUIET = Phrase("Self-test"), Phrase("Keep quiet, please.")
NO_CHECKS, NO_FAULT, FAULTS = Phrase("No check could be made."), Phrase("No fault found."), Phrase("Failed: {names}.")
CHECK_OUTCOMES = {"passed": Phrase("passed"), "failed": Phrase("failed"), "skipped": Phrase("skipped")}

# The stick.
STICK, OFFER = Phrase("USB stick"), Phrase("Copy the new recordings and their reports to it?")
COPYING, LEAVE_IN, PROGRESS = Phrase("Copying"), Phrase("Leave the stick in."), Phrase("{done} of {total} done.")
SAFE_TO_REMOVE, COPY_FAILED = Phrase("✓ Safe to remove"), Phrase("⚠ Copy failed")
COPIED = Counted("{count} recording copied.", "{count} recordings copied.")
NOTHING_NEW = Phrase("No new recordings to copy.")
REMOVED_TOO_SOON = Phrase("Stick removed too soon. Plug it in to go on.")
STICK_FAULTS = {
    "full": Phrase("The stick is full. Empty it, or use another."),
    "read-only": Phrase("The stick is read-only. Check it on a computer."),
    "gone": Phrase("The stick came out. Plug it in again to go on."),
    "failed": Phrase("The stick cannot be written. Try another."),
}
STICK_HAS_FILE = Phrase('The stick has a file named "{name}". Rename it.')
PARTLY_COPIED = Phrase("Copied {copied}, but {failed} could not be read. Safe to remove.")
WAIT_FOR_COPY = Phrase("Wait for the USB copy")

# Switching on and off.
NOT_CERTIFIED = Phrase("NOT A CERTIFIED MEDICAL DEVICE")
SWITCH_OFF, ASK_SWITCH_OFF, SWITCHING_OFF = Phrase("Switch off"), Phrase("Switch off?"), Phrase("Switching off")
GOODBYES = {
    "button": Phrase("Wait 20 seconds before you cut the power."),
    "idle": Phrase("It has not been used for a while."),
    "battery empty": Phrase("The battery is empty. Charge it before the next use."),
}
GOING_OFF_BY_ITSELF = Phrase("The power goes off by itself.")
STOPPING, KEEP_POWER_ON = Phrase("Stopping"), Phrase("Keep the power on.")
STOPPED, NOT_LISTENING = Phrase("Stopped"), Phrase("Not listening.")
