"""The phrases of the teaching cases and of the quiz."""

from appliance.text.phrase import Phrase

TEACHING, NOT_A_PATIENT = Phrase("Teaching"), Phrase("NOT A PATIENT")
CASES = {
    "normal": Phrase("Normal"),
    "aortic-stenosis": Phrase("Aortic stenosis"),
    "mitral-regurgitation": Phrase("Mitral regurgitation"),
    "mitral-stenosis": Phrase("Mitral stenosis"),
    "aortic-regurgitation": Phrase("Aortic regurgitation"),
    "septal-defect": Phrase("Ventricular septal defect"),
    "split-s2": Phrase("Split S2"),
    "s3": Phrase("S3"),
    "s4": Phrase("S4"),
    "atrial-fibrillation": Phrase("Atrial fibrillation"),
    "stills-murmur": Phrase("Innocent (Still's) murmur"),
    "patent-ductus": Phrase("Patent ductus"),
    "mitral-prolapse": Phrase("Mitral prolapse"),
    "atrial-septal-defect": Phrase("Atrial septal defect"),
    "extra-beats": Phrase("Extra beats"),
    "faint-s2": Phrase("Fast, with a faint S2"),
    "normal-breath": Phrase("Normal breath"),
    "wheeze": Phrase("Wheeze"),
    "crackles": Phrase("Crackles"),
}
# The names above the wave, which have room for about eight capitals. S1 to S4 are not translated.
ANNOTATIONS = {
    "murmur": Phrase("MURMUR"),
    "split": Phrase("SPLIT"),
    "snap": Phrase("SNAP"),
    "click": Phrase("CLICK"),
    "early beat": Phrase("EARLY"),
    "breath in": Phrase("IN", "breath"),
    "breath out": Phrase("OUT", "breath"),
    "wheeze": Phrase("WHEEZE"),
    "crackles": Phrase("CRACKLES"),
}

QUIZ, QUESTION = Phrase("Quiz"), Phrase("Quiz {number}/{count}")
RIGHT, WRONG, AGAIN = Phrase("CORRECT"), Phrase("WRONG"), Phrase("AGAIN")
SCORE, MISSED = Phrase("{right} of {count} correct"), Phrase("Listen again to:")
ALL_RIGHT = Phrase("Well done.")

# All the following phrases are for the quiz's web page.
PAGE_TITLE = Phrase("Heart and lung sounds: a quiz")
PAGE_ADVICE = Phrase("Use headphones: small loudspeakers cannot play sounds this low.")
PAGE_LIMITS = Phrase(
    "These sounds are synthetic. No patient is behind them, and real chests are less clear. stetho is not a certified "
    "medical device and gives no diagnosis."
)
PAGE_QUESTION, PAGE_ASK = Phrase("Question {number} of {count}"), Phrase("Listen. What is it?")
PAGE_ANSWER, PAGE_RIGHT, PAGE_WRONG = Phrase("The answer"), Phrase("Correct:"), Phrase("Not that. It is:")
PAGE_NEXT, PAGE_AGAIN = Phrase("Next"), Phrase("Start again")
PAGE_WAVE = Phrase("The wave, with its sounds marked")
LESSONS = {
    "normal": Phrase("S1, then a shorter and higher S2, with silence between them and after them."),
    "aortic-stenosis": Phrase("A harsh murmur swells and fades in the middle of systole, before a soft S2."),
    "mitral-regurgitation": Phrase("S1 is soft, and an even, blowing murmur fills systole up to S2."),
    "mitral-stenosis": Phrase("S1 is loud. A snap follows S2, and then a low rumble that swells before the next S1."),
    "aortic-regurgitation": Phrase("A high, blowing murmur begins with S2 and fades through diastole."),
    "septal-defect": Phrase("A loud, harsh murmur fills systole from S1 to S2."),
    "split-s2": Phrase("S2 has two parts, further apart on breathing in. There is no murmur."),
    "s3": Phrase("A low thud comes shortly after S2."),
    "s4": Phrase("A low thud comes just before S1."),
    "atrial-fibrillation": Phrase("No two intervals are alike, and S1 changes in loudness."),
    "stills-murmur": Phrase("A soft, low, musical hum is over well before S2, which is normal. Diastole is silent."),
    "patent-ductus": Phrase("A continuous murmur swells up to S2 and runs on through it into diastole."),
    "mitral-prolapse": Phrase("A sharp click comes in the middle of systole, and a murmur runs from it to S2."),
    "atrial-septal-defect": Phrase("S2 is split widely, whatever the breath. A soft murmur comes in mid-systole."),
    "extra-beats": Phrase("The rhythm is regular, but now and then a beat comes early and a pause follows it."),
    "faint-s2": Phrase("The heart is fast, as in a fever. S1 swells with the breath, and S2 is hardly heard."),
    "normal-breath": Phrase("A soft rush is heard on breathing in. Breathing out is shorter and quieter."),
    "wheeze": Phrase("Breathing out is drawn out, with a musical whistle all through it."),
    "crackles": Phrase("Short, sharp clicks come late in each breath in, like hair rubbed between the fingers."),
}


def annotation(kind: str) -> str:
    """Return the name that annotates a sound of this kind."""
    return ANNOTATIONS[kind]() if kind in ANNOTATIONS else kind
