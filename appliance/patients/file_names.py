"""Reads the person and the chest site from a file's name, such as `50782_AV.wav` or `anna upper left 2.flac`."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from appliance.constants import SITES, Organ, Site

# The sites in English, Spanish, French and Portuguese, and as public data sets abbreviate them. None stands for a site
# other than the four standard ones.
_SITE_WORDS: dict[Site | None, str] = {
    "aortic": "aortic aorta aor ao av rusb aortico aortica aortique",
    "pulmonary": "pulmonary pulmonic pulm pul pv lusb pulmonar pulmonaire",
    "tricuspid": "tricuspid tric tri tv llsb tricuspide tricuspideo tricuspidea tricuspidien",
    "mitral": "mitral mit mv apex apical mitrale apice",
    None: "phc erb erbs",
}
_SITES = {word: site for site, words in _SITE_WORDS.items() for word in words.split()}
_INITIALS: dict[str, Site | None] = {"a": "aortic", "p": "pulmonary", "t": "tricuspid", "m": "mitral"}
# A lung site is a level and a side, in either order, or the abbreviation of a lobe, such as RLL.
_LEVELS = {
    "upper": "upper|top|superior|superieure?|haut",
    "middle": "middle|mid|medi[oa]|moyen(?:ne)?",
    "lower": "lower|base|inferior|inferieure?|bas",
}
_SIDES = {"left": "left|l|izquierd[oa]|gauche|esquerd[oa]", "right": "right|r|derech[oa]|droite?|direit[oa]"}
_LUNG_SITES: dict[str, Site | None] = {site.replace(" ", ""): site for site in SITES["lung"]}
# These words describe how a site was recorded. They are not part of the person's name.
_IGNORED_WORDS = re.compile(
    "sit|sitting|sup|supine|standing|left|lateral|bell|diaphragm|area|site|valve|repeat|again|copy"
)
_DATE_AND_TIME = re.compile(
    r"(?<!\d)20\d\d-?[01]\d-?[0-3]\d(?:[t_ -]?[0-2]\d[-.:_h]?[0-5]\d(?:[-.:_]?[0-5]\d)?)?(?!\d)"
)
_MAX_COUNTER_DIGITS = 2  # a number with more digits is a person's id, not a counter of files or repeats


def people_and_sites(files: Sequence[str], organ: Organ = "heart") -> list[tuple[str, Site | None]]:
    """Return the person and the site for each of one folder's files.

    The person is "" if the name gives none. A name without a site can only give a person whom another name gives too.
    """
    names = [_words(file, organ) for file in files]
    has_initials = len(names) > 1 and all(words and words[-1] in _INITIALS for words in names)
    site_words = {"heart": _INITIALS if has_initials else _SITES, "lung": _LUNG_SITES}[organ]
    parsed = [_person_and_site(words, site_words) for words in names]
    people = {person for person, _ in parsed}
    sites = [site for _, site in parsed]
    # In `1_aortic` and `2_pulmonary`, or `aortic` and `aortic_2`, the numbers count files and do not identify people.
    has_only_counters = all(not person or _is_counter(person) for person in people)
    if has_only_counters and ("" in people or len(set(sites)) == len(sites)):
        return [("", site) for site in sites]
    return [
        (person or _person_at_start(words, people), site) for words, (person, site) in zip(names, parsed, strict=True)
    ]


def _person_at_start(words: list[str], people: set[str]) -> str:
    """Return the known person with whom a name begins, or "". So `anna_neck` belongs with `anna_AV`."""
    name = " ".join(words) + " "
    return next((person for person in sorted(people) if person and name.startswith(person + " ")), "")


def _words(file: str, organ: Organ) -> list[str]:
    """Split a file's name into lower-case words and numbers, without accents, dates or ignored words."""
    name = "".join(
        letter for letter in unicodedata.normalize("NFKD", Path(file).stem) if not unicodedata.combining(letter)
    )
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    words = re.findall(r"[^\W\d_]+|\d+", _DATE_AND_TIME.sub(" ", spaced))
    return [
        word for word in (_with_lung_sites(words) if organ == "lung" else words) if not _IGNORED_WORDS.fullmatch(word)
    ]


def _with_lung_sites(words: list[str]) -> list[str]:
    """Replace the words that name a lung site by the single key that `_LUNG_SITES` has for it."""
    text = " ".join(words)
    for (level, levels), (side, sides) in product(_LEVELS.items(), _SIDES.items()):
        spellings = f"(?:{levels}) (?:{sides})|(?:{sides}) (?:{levels})|{side[0]}{level[0]}l"
        text = re.sub(rf"\b(?:{spellings})\b", level + side, text)
    return text.split()


def _person_and_site(words: list[str], sites: dict[str, Site | None]) -> tuple[str, Site | None]:
    """Take the last site word as the site, because a name or a diagnosis before it may look like a site too."""
    at = next((at for at in reversed(range(len(words))) if words[at] in sites), None)
    if at is None:
        return "", None
    before, after = words[:at], words[at + 1 :]
    is_repeat = bool(before and len(after) == 1 and _is_counter(after[-1]))
    return " ".join(before + (after[:-1] if is_repeat else after)), sites[words[at]]


def _is_counter(word: str) -> bool:
    return word.isdecimal() and len(word) <= _MAX_COUNTER_DIGITS
