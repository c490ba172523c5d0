"""What a part's name says of its instrument: the pitches that it can sound, and its open strings."""

import re
from functools import lru_cache
from typing import NamedTuple


class Instrument(NamedTuple):
    lowest: int
    highest: int
    """MIDI numbers as they sound, with room for extensions, retuning and the best players."""
    strings: tuple[int, ...] = ()
    """Of a bowed instrument, from the highest."""


_FLUTE = r"(?:flutes?|flaut[oia]s?|flûtes?|flöten?|flt?)"
_CLARINET = r"[ck]larinet\w*"
_SAX = r"sax\w*"
# The first to match takes its words, so each compound name stands before the words that it is made of.
_NAMES = {
    r"(?:violino|violoncello|trumpet|tromba) piccol[oa]|piccolo (?:tr|cl|vi)\w+": None,
    r"\w+ (?:recorder|viol|gamba|drum|horn in \w+ basso)s?|viol[ae] d\w*\W+\w+|flauto dolce": None,
    r"(?:corno|oboe) d[ia']\W*\w+|basset horn|fl[uü]e?gel ?horn|(?:tenor|alto|baritone) horn": None,
    rf"contra\w*[ -]?(?:bass |alto )?(?:{_CLARINET}|{_FLUTE}|{_SAX})|(?:alto?|bass) ?{_FLUTE}": None,
    r"(?:soprano|alto|tenor) (?:clar|tromb|tuba|guit|banjo)\w*|bass (?:tr[uo]m[pb][ea]|oboe)\w*": None,
    r"piccolos?|ottavino|flauto piccolo|kleine flöte|petite flûte": Instrument(72, 108),
    r"english horn|cor anglais|corn[oi] ingles[ei]|englisch\w* ?horn": Instrument(51, 86),
    rf"bass[ -]?{_CLARINET}|{_CLARINET} bass[eo]": Instrument(33, 84),
    r"(?:[ck]ontra|double )[ -]?(?:bassoon|fagott)\w*|contrebasson": Instrument(21, 65),
    rf"soprano? ?{_SAX}|{_SAX} soprano": Instrument(55, 96),
    rf"alto? ?{_SAX}|{_SAX} alto": Instrument(48, 93),
    rf"t[eé]nor ?{_SAX}|{_SAX} t[eé]nore?": Instrument(43, 88),
    rf"bari\w* ?{_SAX}|{_SAX} bar[iy]ton\w*": Instrument(35, 81),
    r"bass guitar|(?:electric|acoustic|fretless|e\W)\s?bass": Instrument(23, 79),
    r"(?:double|string|upright) ?bass\w*|[ck]ontr[ae]b+a(?:ss|ß|j)\w*|cbass|^[cdk]b(?=\W*\d*$)": Instrument(
        23, 86, (43, 38, 33, 28)
    ),
    r"violon[cs]+h?ell?\w*|cell[oi]s?|vl?c": Instrument(34, 93, (57, 50, 43, 36)),
    r"viol[ae]s?|bratschen?|vla": Instrument(47, 98, (69, 62, 55, 48)),
    r"violin\w*|violín|violons?|geigen?|violn|vl?n|vl|fiddle": Instrument(53, 108, (76, 69, 62, 55)),
    _FLUTE: Instrument(59, 101),
    r"obo[ei]s?|oboen|hautbois": Instrument(56, 94),
    _CLARINET: Instrument(48, 99),
    r"bassoons?|fagott?[eio]?s?|bassons?": Instrument(33, 78),
    r"trumpets?|tromb[ae]|trompet\w+|cornets?": Instrument(46, 91),
    r"(?:bass ?)?(?:trombon\w*|posaunen?)": Instrument(22, 79),
    r"horns?|hörner|corn[oi]|cors?": Instrument(29, 82),
    r"tubas?": Instrument(21, 72),
    r"timpani|pauken": Instrument(34, 62),
    r"guitars?|gitarre|guitare|guitarra|chitarra": Instrument(35, 90),
    r"piano(?:forte)?|klavier": Instrument(21, 108),
    r"mezzo(?:\W?sopran\w*)?": Instrument(52, 86),
    r"sopran[oi]?s?|soprn": Instrument(54, 90),
    r"counter\W?tenor|contralto": Instrument(48, 84),
    r"altos?|alt": Instrument(47, 91),  # in French, a viola
    r"t[eé]nor[eis]?": Instrument(45, 74),
    r"bass\W?bar[iy]ton[eo]?|bar[iy]ton[eo]?": Instrument(36, 72),
    r"bass(?:es|[eoi])?": Instrument(23, 72),
}
_VAGUE = re.compile(r"\b(?:synth|pad|lead|organ|org|keys?|keyboard|continuo|cemb\w*|bells?|fx|solo voice)\b")


@lru_cache(maxsize=1024)
def instrument_named(name: str) -> Instrument | None:
    """None unless the name is sure. A player who doubles, as "Flute and Piccolo", has both ranges."""
    rest, found = name.casefold(), []
    if _VAGUE.search(rest):
        return None
    for pattern, instrument in _NAMES.items():
        rest, count = re.subn(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", " ", rest)
        if count:
            if instrument is None:
                return None
            found.append(instrument)
    if len(found) < 2:
        return found[0] if found else None
    return Instrument(min(each.lowest for each in found), max(each.highest for each in found))
