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
    r"|forlan[ea]|anglaise|polka|mazurka|hornpipe|[eé]cossaise|contre?dan[sc]e|polacca|canarie"
)
_NUMERAL = r"(?:(?:[ivx]+|\d+)\.\s*)?"
_FIRST = r"1\w{1,3}\.?|first|premi[eè]re?|erste[sr]?|prim[oa]"
_LATER = r"[23]\w{1,3}\.?|second[eoa]?|third|deuxième|zweite[sr]?"
_TITLE = re.compile(
    rf"{_NUMERAL}(?:(?:{_FIRST}|tempo di)\s+)?"
    rf"(?:{_DANCES}|finale|rondo|rondeau|romanz[ae]|romance|intermezzo)\b"
)
_NUMBERED = re.compile(
    r"(?:movement|mvm?t|mov|satz|mouvement|movimento)\W+(?:[ivx]+|\d+)\b"
    r"|(?:[ivx]+|\d\w*|second|third|fourth|\w+ter)\W+(?:movement|mvm?t|satz|mouvement)\b"
)
_PASSING = re.compile(
    r"\b(?:mosso|tempo (?!di)|tempo$|rit|rall|accel|cue|solo|tutti|pizz|arco|cadenza|var|verse|chorus)"
)
_TRIO = re.compile(r"\W*(?:trio|alternativo|minore|musette)\b")
_ONE_OF_SEVERAL = re.compile(
    rf"\W*(?:(?:(?P<listed>ii+|[23])\.?|{_LATER})\s+(?P<after>[^\W\d]{{3,}})"
    rf"|{_NUMERAL}(?P<before>[^\W\d]{{3,}})\W+(?:n[or°º]\W*)?(?:ii+|[23]|{_LATER})\b)"
)
_NAMED_RETURN = re.compile(r"(.*?)\W*(?:\bd\. ?c\b|\bda ?capo\b)\W*(?:(?:al|dal|del|il|la)\s+)?(.*)")
_NUMBER_WORDS = (
    "two three four five six seven eight nine ten eleven twelve",
    "zwei drei vier fünf sechs sieben acht",
    "deux trois quatre cinq six sept huit",
    "due tre quattro cinque sei sette otto",
    "dos tres cuatro cinco seis siete ocho",
)
_COUNTS = {word: count for words in _NUMBER_WORDS for count, word in enumerate(words.split(), 2)}
_COUNTS |= {"twice": 2, "thrice": 3}
_TIMES = (
    rf"(?:[x×] ?(\d{{1,3}})|(twice|thrice)|(\d{{1,3}}|{'|'.join(_COUNTS)})\W?(more )?"
    r"(?:[x×](?:'?s)?|times|mal|fois|volte|veces|keer))"
)
_PLAY = r"play(?:ed)?|repeat(?:ed)?|rpt|rep|vamp|sing|jouer|répéter|ripetere|repetir|spielen?|wiederholen?"
_PASSAGE = r"this|these|the|bars?|measures?|section|passage|intro|outro|verse|chorus|solos?|riff|bridge|tag"
_PLAYS = re.compile(
    rf"\W*(?:(?:{_PLAY}|{_PASSAGE})\W*){{0,4}}{_TIMES}(?: (?:total|in all|{_PLAY}))?"
    r"(?:\W*|(?:[,;.]| then| and| before) (?!only).*)"
)
_ANY_COUNT = re.compile(rf"(?<!\w){_TIMES}(?!\w| only)")
_WITH_REPEATS = re.compile(
    r"\b(?:with|con|coll[ae]|mit|avec|w/|take|play|observe)\s*(?:(?:all|the|la|le|les)\s+)?(?:r[ei]p|wieder|wdh)"
    r"|\brepeats? good"
)
_DENIAL = re.compile(r"\b(?:no|not|don.?t)\b")


def dotted(length: float, dots: int) -> float:
    return length * (2 - 0.5**dots)


def sign_in(text: str) -> SignKind | None:
    lower = text.lower()
    return next((kind for kind, pattern in _SIGNS if pattern.search(lower)), None)


def plays_in(text: str) -> int | None:
    """How often in all, from "Play 4 times" or "3x". In a chart, "1x" means the first time."""
    count = _count(_PLAYS.fullmatch(text.lower()))
    return count if count > 1 else None


def may_count_plays(text: str) -> bool:
    return _count(_ANY_COUNT.search(text.lower())) > 2


def _count(found: re.Match[str] | None) -> int:
    if not found:
        return 0
    count = found[1] or found[2] or found[3]
    return (_COUNTS.get(count) or int(count)) + bool(found[4])


def keeps_repeats(text: str) -> bool:
    """As in "D.C. con ripetizione"."""
    return bool(_WITH_REPEATS.search(text.lower())) and not _DENIAL.search(text.lower())


def is_movement_title(text: str) -> bool:
    return not text.islower() and bool(_TITLE.match(text.lower()) or _NUMBERED.match(text.lower()))


def may_head_movement(text: str) -> bool:
    """Whatever has a capital, in any language, unless it is known to stand inside a piece."""
    return not text.islower() and any(map(str.isupper, text)) and not _PASSING.search(text.lower())


def is_trio(text: str) -> bool:
    return not sign_in(text) and bool(_TRIO.match(text.lower()))


def later_of_several(text: str) -> tuple[str, bool]:
    """The name in "Menuetto II" or "2e Rigaudon", if any, and whether that alone shows a second dance.

    It does not in "II. Menuetto", which may be a second movement, or in "Verse 2".
    """
    found = None if sign_in(text) else _ONE_OF_SEVERAL.match(text.lower())
    if not found:
        return "", False
    name = found["before"] or found["after"]
    return name, is_dance(name) and not found["listed"]


def is_dance(name: str) -> bool:
    return bool(re.fullmatch(_DANCES, name))


def continues_movement(text: str) -> bool:
    return bool(re.match(r"\W*(?:trio|coda|alternativo)\b", text, re.IGNORECASE))


def return_names(text: str) -> str:
    """How the heading starts that a D.C. names: "men" from "Men. D.C.". Empty if it names none."""
    found = _NAMED_RETURN.match(text.lower())
    name = re.match(rf"\W*(?:(?:{_FIRST})\s+)?([^\W\d]{{3,}})", found[1] or found[2]) if found else None
    return name[1] if name and name[1] not in ("fine", "coda", "segno", "senza", "con", "poi") else ""


def is_heading_for(text: str, name: str) -> bool:
    def stem(word: str) -> str:
        return re.sub(rf"^{_NUMERAL}(?:(?:{_FIRST}|tempo di)\s+)?", "", word.lower()).replace(
            "minuet", "menuet"
        )

    name = stem(name)
    is_same = stem(text).startswith(name if name in TEMPO_WORDS else name[:6])
    return is_same and not text.islower()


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
