"""The phrases that `stetho demo` shows around the simulated kit, in a terminal and in a browser."""

from appliance.text.phrase import Phrase

BEAT_LIGHT, STATUS_LIGHT = Phrase("Beat", "a light"), Phrase("Status", "a light")

# In a terminal.
LIFT_KEY, QUIT_KEY = Phrase("lift", "the chestpiece"), Phrase("quit")
LIFT_BY_KEY = Phrase("To move to the next site, press l to lift the chestpiece.")
PUT_BACK_BY_KEY = Phrase("The chestpiece is lifted. Wait a second, then press l to put it back.")
START_BY_KEY = Phrase("Press 4 ({start}) to record this site.")

# All the following phrases are for the browser.
TITLE, TAGLINE = Phrase("Try stetho"), Phrase("The kit's own software, running on a simulated board.")
LIMITS = Phrase(
    "stetho is not a certified medical device and gives no diagnosis. The patients on this page are synthetic, and "
    "real chests are less clear."
)
SOUND_ON, SOUND_OFF = Phrase("Turn the sound on"), Phrase("Turn the sound off")
SCREEN, POWER = Phrase("The kit's screen"), Phrase("Power button")
BUTTON = Phrase("Button {number}")
ENDED = Phrase("The demo has ended. To start it again, run: stetho demo --browser")

HEARTS = Phrase("Hearts")
MYSTERY, NEW_MYSTERY, REVEAL = Phrase("Mystery patient"), Phrase("New mystery patient"), Phrase("Show the answer")
ABOUT_MYSTERY = Phrase(
    "Listen to the chest and the back before you read the screen. What is it, and where is it loudest?"
)
BEST_HEARD, HEARD_ON_BACK = Phrase("Best site: {site}."), Phrase("Listen on the back.")
OWN_FILE, CHOOSE_FILE = Phrase("Your own sound file"), Phrase("Use your own file…")
ABOUT_FILE = Phrase("{name} plays in a loop, and sounds the same at every site.")
FILE_REFUSED = Phrase("That file cannot be used. {problem}")
FILE_TOO_LARGE = Phrase("It is larger than {megabytes} MB.")
FILE_TOO_SHORT = Phrase("{name} is shorter than a second.")
FILE_TOO_LONG = Phrase("{name} is longer than {minutes} minutes. Use a shorter part of it.")

CHEST, BACK = Phrase("Chest"), Phrase("Back", "of the body")
LIFT, PUT_BACK = Phrase("Lift the chestpiece"), Phrase("Put the chestpiece back")
NOISE, HEADPHONES = Phrase("Room noise"), Phrase("Headphones")
HEADPHONES_ADVICE = Phrase("With no headphones, clear this box. The kit then adapts the sound to a small loudspeaker.")
PLUG_IN, PULL_OUT = Phrase("Plug in the USB stick"), Phrase("Pull out the stick")
OPEN_STICK = Phrase("Open the doctor's page")

# Hints on what to do next. Each field in braces is filled with words from the kit's screen.
WHEN_OFF = Phrase("The kit is off. Press its power button to switch it on.")
WHEN_LIFTED = Phrase("The chestpiece is lifted. Choose a ring on the chest or the back.")
WHEN_LISTENING = Phrase("Hold button 1 for a second to open the menu, and choose {examination} or {lungs}.")
WHEN_ON_BACK = Phrase("To hear the breath, press {mode} until the screen shows {lung}.")
WHEN_ON_CHEST = Phrase("To hear the heart, press {mode} until the screen shows {heart}.")
WHEN_NUMBERED = Phrase("This is the patient's number. Press {start}.")
WHEN_COUNTING = Phrase("Press {tap} each time the drawn chest widens. Button 1 leaves the count out.")
WHEN_TESTING = Phrase("The self-test needs silence. Lift the chestpiece before you run it.")
WHEN_ELSEWHERE = Phrase("Move the chestpiece to the flashing ring: {site}.")
WHEN_PLACED = Phrase("The chestpiece is in place. Press {start}.")
WHEN_EXAMINING = Phrase("Leave the chestpiece there until the bar is full.")
WHEN_EXAMINED = Phrase("The examination is over. Plug in the USB stick to see what the doctor gets.")
WHEN_OFFERED = Phrase("Press {copy} to copy the recordings to the stick.")
WHEN_COPIED = Phrase("The stick is ready. Open the doctor's page.")
READ_LABELS = Phrase("The bottom line of the screen says what each button does.")
KEYS = Phrase("The keys 1 to 4 work the buttons, P is the power button, and L lifts the chestpiece or puts it back.")
