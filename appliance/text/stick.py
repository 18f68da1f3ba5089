"""The phrases of the list of patients on a stick, and of the doctor's notes there."""

from appliance.text.phrase import Counted, Phrase

COUNT = Counted("{count} patient", "{count} patients")
SPREADSHEETS = Phrase("For a spreadsheet:")
EVERYONE, ALL_KITS, ALL_DAYS = Phrase("All", "patients"), Phrase("All kits"), Phrase("All days")
SEARCH, KIT, DAY = Phrase("Search by number, label or finding"), Phrase("Kit"), Phrase("Day")
NEGATIONS = Phrase("no not without", "words that deny a finding in a search")
HEARD = Phrase("heard found", "words that may follow a denied finding in a search")
FINDINGS = {"murmur": Phrase("murmur"), "wheeze": Phrase("wheeze"), "crackles": Phrase("crackles")}
NAMELESS_KIT = Phrase("Kit with no name")
PATIENT, OUTCOME, DATE = Phrase("Patient"), Phrase("Outcome"), Phrase("Date")
RECORDINGS, DOCTOR = Phrase("Recordings"), Phrase("Doctor")
RATES = Phrase("Rates")
SHOWN, SHOW_MORE, NO_MATCH = Phrase("Shown: {shown} of {total}"), Phrase("Show more"), Phrase("No patient matches.")
NO_PAGE = Phrase("This patient's page is not made yet. Export again.")

START, PLACE = Phrase("Listen to the flagged patients"), Phrase("{place} of {total}")
LIST, PREVIOUS, NEXT = Phrase("List", "of patients"), Phrase("Previous", "patient"), Phrase("Next", "patient")
FINISH = Phrase("Finish")
NOT_OPENED = Phrase("This patient's page did not open, or has changed. Reload, or open the whole folder on a computer.")
NOTE = Phrase("Your note on {patient}")
SAVE = Phrase("Save notes as CSV")
UNSAVED = Phrase("Notes that are only in this browser: {count}. Save them before you leave.")
LOOK_FOR_FILE, HAVE_FILE = Phrase("Is {name} among this browser's downloads?"), Phrase("Yes, I have the file")
SAVED = Phrase("You have saved all the notes. Put the file on the stick, for the next export or summary to take in.")
NOT_KEPT = Phrase("This browser cannot keep notes. Save them as CSV before you reload or close this page.")
OUTDATED = Phrase(
    "These patients' recordings or outcome changed after your note, so it no longer stands beside them. "
    "It is still saved with the others."
)
DISCARD, ASK_DISCARD = Phrase("Discard"), Phrase("Discard this note? That cannot be undone.")
SYNTHETIC = Phrase("Synthetic: not a real patient")
