"""What the words in a score mean: tempos, jumps, the numbers of endings and of time signatures."""

import re
from collections.abc import Sequence

from ..limits import MAX_REPEAT_TIMES, check_count
from .draft import SignKind

# Beats a minute.
TEMPO_WORDS = {
    **{"grave": 40, "largo": 48, "lento": 52, "adagio": 56, "larghetto": 60, "adagietto": 66, "andante": 76},
    **{"andantino": 84, "maestoso": 84, "moderato": 100, "allegretto": 108, "allegro": 132, "vivace": 152},
    **{"vivo": 152, "presto": 176, "prestissimo": 200, "langsam": 56, "mässig": 96, "lebhaft": 138},
    **{"schnell": 152, "rasch": 152, "lent": 52, "modéré": 96, "animé": 126, "vif": 152, "vite": 160},
    **{"slow": 60, "slowly": 60, "ballad": 66, "moderately": 100, "fast": 152},
}
_TEMPO_WORD = re.compile(
    rf"(?:[ivx\d]+\.\s*)?(?:(?:molto|assai|sehr|très|very)\s+)?({'|'.join(TEMPO_WORDS)})\b(?!\s+(?:fade|cue))"
)
_FIRST_TEMPO = re.compile(r"\btempo\s+(?:i|1|primo|i[o°º]|1[o°º]|imo)\b", re.IGNORECASE)
# Unicode's note symbols, and those of SMuFL fonts.
_UNITS = {"♩": 1.0, "♪": 0.5, "\U0001d15e": 2.0, "\U0001d15f": 1.0, "\U0001d160": 0.5, "q": 1.0, "h": 2.0}
_UNITS |= {"\ueca3": 2.0, "\ueca5": 1.0, "\ueca7": 0.5, "\ue1d3": 2.0, "\ue1d5": 1.0, "\ue1d7": 0.5}
_METRONOME = re.compile(rf"(?<!\w)([{''.join(_UNITS)}]) ?([.\uecb7\ue1e7]?) ?= ?(?:ca?\.? ?)?(\d{{2,3}})\b")
# Without its stops, DS may be a lighting note for "downstage".
_SIGNS: list[tuple[SignKind, re.Pattern[str]]] = [
    ("dal segno", re.compile(r"\bd\. ?s\b|\bdal ?segno|\bdal 𝄋|^ds(?: al\b|$)")),
    ("da capo", re.compile(r"\bd\. ?c\b|\bda ?capo\b|^dc(?: al\b|$)")),
    ("to coda", re.compile(r"^\W*(?:to|al|alla)(?: the)? ?(?:coda\b|𝄌|\ue048)")),
    ("coda", re.compile(r"^\W*(?:coda(?: (?:i+|\d))?|𝄌|\ue048)\W*$")),
    ("segno", re.compile(r"^(?:segno|𝄋|\ue047)$")),
    ("fine", re.compile(r"^\W*(?:fine|fin)\W*$")),
]

_DANCES = (
    r"m[ei]nuet\w*|scherz(?:o|ino)|gavott\w*|bourr[eé]+|passepied|rigaudon|polonaise|l[äa]ndler|marcia|marche?"
    r"|allemand[ea]|courante|corrente|saraband[ea]|gigue|giga|loure|air|aria|valse|waltz|walzer|tambourin"
)
_NUMERAL = r"(?:(?:[ivx]+|\d+)\.\s*)?"
_TITLE = re.compile(rf"{_NUMERAL}(?:{_DANCES}|finale|rondo|rondeau|romanz[ae]|romance|intermezzo)\b")
_SECOND_DANCE = re.compile(
    rf"\W*(?:trio|alternativo|minore|musette)\b|(?:{_DANCES})\W+(?:ii+|[23]\w*|second[oae]?)\b"
    rf"|(?:2\w*\.?|ii\.?|seconde?|zweite[sr]?)\s+(?:{_DANCES})\b"
)
_NAMED_RETURN = re.compile(r"(.*?)\W*(?:\bd\. ?c\b|\bda ?capo\b)\W*(?:(?:al|dal|del|il|la)\s+)?(.*)")
_COUNTS = {"two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "seven": 7, "eight": 8}
_COUNTS |= {"zwei": 2, "drei": 3, "vier": 4, "deux": 2, "trois": 3, "quatre": 4, "tre": 3, "quattro": 4}
_COUNTS |= {"twice": 2, "thrice": 3}
_COUNT = rf"(\d{{1,3}}|{'|'.join(_COUNTS)})"
_PLAYS = re.compile(
    rf"\W*(?:(?:play(?:ed)?|repeat(?:ed)?|rpt|rep|vamp|sing|jouer)\W*)?(?:[x×] ?(\d{{1,3}})|(twice|thrice)"
    rf"|{_COUNT}\W?(more )?(?:[x×](?:'?s)?|times|mal|fois|volte|veces))(?: (?:total|in all|spielen))?\W*"
)
_WITH_REPEATS = re.compile(r"\b(?:with|con|mit|avec|w/)\s*(?:(?:all|the|la|le|les)\s+)?(?:r[ei]p|wieder|wdh)")


def dotted(length: float, dots: int) -> float:
    return length * (2 - 0.5**dots)


def sign_in(text: str) -> SignKind | None:
    lower = text.lower()
    return next((kind for kind, pattern in _SIGNS if pattern.search(lower)), None)


def plays_in(text: str) -> int | None:
    """How often in all, from "Play 4 times" or "3x"."""
    found = _PLAYS.fullmatch(text.lower())
    if not found:
        return None
    count = found[1] or found[2] or found[3]
    return (_COUNTS.get(count) or int(count)) + bool(found[4])


def keeps_repeats(text: str) -> bool:
    """As in "D.C. con ripetizione"."""
    return bool(_WITH_REPEATS.search(text.lower()))


def is_movement_title(text: str) -> bool:
    return not text.islower() and bool(_TITLE.match(text.lower()))


def is_second_dance(text: str) -> bool:
    """Whether the text heads a trio, or the second of a pair such as "Menuetto II"."""
    return not sign_in(text) and bool(_SECOND_DANCE.match(text.lower()))


def continues_movement(text: str) -> bool:
    return bool(re.match(r"\W*(?:trio|coda|alternativo)\b", text, re.IGNORECASE))


def return_names(text: str) -> str:
    """How the heading starts that a D.C. names: "men" from "Men. D.C.". Empty if it names none."""
    found = _NAMED_RETURN.match(text.lower())
    name = re.match(r"\W*([^\W\d]{3,})", found[1] or found[2]) if found else None
    return name[1] if name and name[1] not in ("fine", "coda", "segno", "senza", "con", "poi") else ""


def is_heading_for(text: str, name: str) -> bool:
    def stem(word: str) -> str:
        return re.sub(rf"^{_NUMERAL}", "", word.lower()).replace("minuet", "menuet")

    name = stem(name)
    is_same = stem(text).startswith(name if name in TEMPO_WORDS else name[:6])
    return is_same and not text.islower() and not is_second_dance(text)


def metronome_in(text: str) -> float | None:
    """Quarters a minute from text such as "♩. = 60"."""
    found = _METRONOME.search(text)
    return dotted(_UNITS[found[1]], len(found[2])) * int(found[3]) if found else None


def tempo_word_in(text: str) -> str | None:
    """The key of TEMPO_WORDS that heads the text. In lower case, such words only shade the tempo."""
    found = None if text.islower() else _TEMPO_WORD.match(text.casefold())
    return found[1] if found else None


def is_first_tempo(text: str) -> bool:
    return bool(_FIRST_TEMPO.search(text))


def usual_tempo(word: str, beats: int, beat_length: float) -> float:
    """Quarters a minute. Players go only part of the way toward counting the signature's own beat."""
    pulse = beat_length * (3 if beats % 3 == 0 and beats > 3 else 1)
    return float(round(TEMPO_WORDS[word] * pulse**0.5))


def ending_numbers(text: str) -> tuple[int, ...]:
    """From "1", "1, 2" or "1.-3."."""
    numbers: set[int] = set()
    for first, last in re.findall(r"(\d+)\.?(?:\s*[-–]\s*(\d+))?", text[:200]):
        check_count(max(int(first), int(last or 0)), MAX_REPEAT_TIMES, "times through a repeat")
        numbers.update(range(int(first), int(last or first) + 1))
    return tuple(sorted(numbers - {0}))


def meter_of(signatures: Sequence[tuple[str, str]]) -> tuple[int, float] | None:
    """Beats, and quarters in a beat. Sums such as 3+2/8 + 3/4 are counted in their smallest unit."""
    try:
        parts = [(sum(map(int, beats.split("+"))), int(unit)) for beats, unit in signatures]
    except ValueError:
        return None
    if not parts or not all(0 < beats <= 10_000 and 0 < unit <= 1024 for beats, unit in parts):
        return None
    smallest = max(unit for _, unit in parts)
    return round(sum(beats * smallest / unit for beats, unit in parts)), 4 / smallest
