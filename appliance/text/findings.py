"""The phrases for findings and for the codes in a recording. They describe the sound, and never name a disease."""

from appliance.text.phrase import Counted, Phrase

HEART_RATE = Phrase("Heart rate")
RATE = Phrase("{bpm:.0f} bpm")
IRREGULAR = Phrase("irregular")
MEAN_OF = Counted("Mean of {count} beat", "Mean of {count} beats")
NO_RATE = Phrase("no rate")
NO_RATE_BECAUSE = Phrase("no rate: {reason}")
# Why there is no rate, no verdict on a murmur or the lungs, or no use for the ECG.
REASONS = {
    "no contact": Phrase("no contact"),
    "too noisy": Phrase("too noisy"),
    "clipping": Phrase("clipping"),
    "too short": Phrase("too short"),
    "the sound is an ECG": Phrase("the sound is an ECG"),
    "too slow": Phrase("too slow to count"),
    "too fast": Phrase("too fast to count"),
    "rates differ": Phrase("the rates differ"),
    "lung mode": Phrase("lung mode"),
    "the sample rate would hide one": Phrase("the sample rate would hide one"),
    "too few clean beats": Phrase("too few clean beats"),
    "S2 was not heard": Phrase("S2 was not heard"),
    "a noise gate would hide one": Phrase("a noise gate would hide one"),
    "the 120 Hz band would hide one": Phrase("the 120 Hz band would hide one"),
    "the 240 Hz band would hide one": Phrase("the 240 Hz band would hide one"),
    "the sound is too muffled to show one": Phrase("the sound is too muffled to show one"),
    "no breath heard": Phrase("no breath heard"),
    "the band is too narrow": Phrase("the band is too narrow"),
    "not confirmed": Phrase("heard, but not surely enough"),
    "lead off": Phrase("lead off"),
    "no clear QRS": Phrase("no clear QRS"),
}
ADVICE = {
    "no contact": Phrase("No heart was heard. Hold the chestpiece firmly on bare skin."),
    "too noisy": Phrase("Record again in a quieter place, and keep the chestpiece still."),
    "clipping": Phrase("Lower the gain, or press more gently."),
    "too short": Phrase("Record for at least ten seconds."),
    "the sound is an ECG": Phrase("Check which channel or input holds the stethoscope."),
    "too slow": Phrase("Count the pulse by hand."),
    "too fast": Phrase("Count the pulse by hand."),
    "rates differ": Phrase("It may hold more than one heart. Each stretch has its own rate."),
    "lung mode": Phrase("No heart is judged in lung sound."),
}

MURMUR = Phrase("Murmur")
NO_MURMUR = Phrase("no murmur heard")
MURMUR_UNKNOWN = Phrase("murmur unknown")
NOT_JUDGED = Phrase("Could not be judged")
MURMURS = {
    "systolic": Phrase("systolic murmur"),
    "diastolic": Phrase("diastolic murmur"),
    "both": Phrase("systolic and diastolic murmur"),
    None: Phrase("murmur"),
}
TIMINGS = {"early": Phrase("early"), "mid": Phrase("mid"), "late": Phrase("late"), "holo": Phrase("holo")}
LOUDNESS = {"faint": Phrase("faint"), "moderate": Phrase("moderate"), "loud": Phrase("loud")}
CERTAINTIES = {"possible": Phrase("possible"), "likely": Phrase("likely"), "clear": Phrase("clear")}
PROBABILITY = Phrase("Probability of a murmur: {share}")
EXTREME_SHARES = {0: Phrase("under 1%"), 100: Phrase("over 99%")}

RHYTHM = Phrase("Rhythm")
RHYTHMS = {"regular": Phrase("regular"), "extra beats": Phrase("extra beats"), "irregular": IRREGULAR}
PAUSE, DOUBTFUL_PAUSE = Phrase("a pause of {seconds:.1f} s"), Phrase("a pause, or lost contact")
FROM_ECG = Phrase("From the ECG")
UNHEARD, UNHEARD_BEATS = Phrase("ECG against sound"), Counted("{count} beat not heard", "{count} beats not heard")

OUTCOMES = {"flagged": Phrase("flagged"), "nothing found": Phrase("nothing found"), "incomplete": Phrase("incomplete")}
FLAGS = {"murmur": Phrase("murmur"), "rhythm": Phrase("rhythm"), "slow": Phrase("slow"), "fast": Phrase("fast")}
AGE_GROUPS = {
    "infant": Phrase("Under 1 year"),
    "toddler": Phrase("1-2 years"),
    "preschool": Phrase("3-5 years"),
    "school age": Phrase("6-11 years"),
    "adolescent": Phrase("12-17 years"),
    "adult": Phrase("Adult"),
}

BEATS = Phrase("Beats")
INTERVAL = Phrase("Beat interval")
INTERVAL_RANGE = Phrase("{mean:.0f} ms ({least:.0f} to {most:.0f})")
SYSTOLE = Phrase("Systole")
DIASTOLE = Phrase("Diastole")
SPLIT = Phrase("Split of S2")
ECG = Phrase("ECG")
ECG_UNUSED = Phrase("not used: {reason}")
QRS_TO_S1 = Phrase("QRS to S1")
QRS_TO_S2 = Phrase("QRS to S2")
VARIABILITY = Phrase("Variability")
VARIABILITY_FIGURES = Phrase("SDNN {sdnn:.0f}, RMSSD {rmssd:.0f} ms")
QUALITY = Phrase("Signal quality")
OF_100 = Phrase("{score} of 100")

SITES = {
    "aortic": Phrase("Aortic"),
    "pulmonary": Phrase("Pulmonary"),
    "tricuspid": Phrase("Tricuspid"),
    "mitral": Phrase("Mitral"),
    "upper left": Phrase("Upper L"),
    "upper right": Phrase("Upper R"),
    "middle left": Phrase("Middle L"),
    "middle right": Phrase("Middle R"),
    "lower left": Phrase("Lower L"),
    "lower right": Phrase("Lower R"),
}
ENDINGS = {
    "button": Phrase("button"),
    "request": Phrase("request"),
    "shutdown": Phrase("shutdown"),
    "complete": Phrase("complete"),
    "rollover": Phrase("rollover"),
    "site complete": Phrase("site complete"),
    "site kept": Phrase("kept although noisy"),
    "lifted": Phrase("chestpiece lifted"),
    "site abandoned": Phrase("site abandoned"),
    "battery empty": Phrase("battery empty"),
    "disk error": Phrase("disk error"),
    "power lost": Phrase("power lost"),
    "unknown": Phrase("unknown"),
}
RECORDING = Phrase("Recording {number}")
RECORDINGS = Counted("{count} recording", "{count} recordings")
