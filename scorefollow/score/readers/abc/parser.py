"""The lines of an ABC file to tunes, by the standard's version 2.1."""

import re
from dataclasses import replace
from fractions import Fraction

from scorefollow.score import limits

from . import fields
from .tune import Tune
from .voice import NOTE, UNREAD, Voice

_FIELD = re.compile(r"([A-Za-z+]):(?![|:])(.*)")
_SIGN = re.compile(
    r'(?P<quote>"[^"]*")|(?P<decoration>![^!\s|]+!|\+[^+\s|]+\+)|(?P<field>\[[A-Za-z]:[^\]]*\])'
    r"|(?P<line>:*(?:\[\|\]?|\.?\|[|\]]*):*|::+)(?P<after>\d[\d,-]*)?|\[(?P<ending>\d[\d,-]*)"
    r"|\[(?P<chord>[^\[\]|]*)\](?P<length>[\d/]*)|\((?P<tuplet>[2-9]\d?(?::\d{0,2}){0,2})"
    rf"|(?P<rest>[zxZX][\d/]*)|(?P<broken>>+|<+)|(?P<note>{NOTE.pattern})|(?P<spacer>y[\d/]*|\{{/)|(?P<other>.)"
)
_SYMBOLS = {"H": "fermata", "T": "trill", "M": "mordent", "P": "pralltriller", "~": "roll", ".": "staccato"}
_SYMBOLS |= {"S": "segno", "O": "coda"}


def is_abc(text: str) -> bool:
    lines = re.findall(r"(?:^|[\r\n])[ \t]*([XKTML]):", text)
    return text.startswith("%abc") or ("K" in lines and len(set(lines)) > 1)


def read_tunes(text: str) -> list[Tune]:
    """A tune starts at X: and ends at a blank line. Fields before the first X: hold for every tune."""
    tunes: list[Tune] = []
    lines = re.split(r"\r\n?|\n", text)
    has_numbers = any(line.lstrip().startswith("X:") for line in lines)
    shared: list[str] = []
    reader = None if has_numbers else _TuneReader([])
    is_text = False
    for number, line in enumerate([*map(str.strip, lines), "X:"], 1):
        is_text = line.startswith("%%begin") or (is_text and not line.startswith(("%%end", "X:")))
        try:
            if line.startswith("X:"):
                tunes += [reader.finish()] if reader else []
                reader = _TuneReader(shared)
            elif reader and not is_text:
                reader.read(line)
            elif line.startswith(("M:", "L:", "U:", "%%prop")) and len(shared) < 100:
                shared.append(line)
        except limits.BadScore as error:
            raise limits.BadScore(f"line {number}: {error}") from None
    return [tune for tune in tunes if tune.voices]


class _TuneReader:
    def __init__(self, shared: list[str]) -> None:
        self._tune = Tune()
        self._header = self._voice = Voice()
        self._voices: dict[str, Voice] = {}
        self._declared: dict[str, str] = {}
        """What the header says of each voice."""
        self._symbols = dict(_SYMBOLS)
        self._tempo = ""
        self._has_unit = self._in_body = self._has_music = self._is_chosen = self._is_over = False
        for line in shared:
            self.read(line)

    def finish(self) -> Tune:
        for voice in self._voices.values():
            voice.finish()
        self._tune.voices = [(voice.name, voice.bars) for voice in self._voices.values() if voice.bars]
        return self._tune

    def read(self, line: str) -> None:
        self._is_over |= self._has_music and not line
        if found := re.match(r"(?:%%|I:\s*)propagate-accidentals\s+(\w+)", line):
            for voice in (self._header, *self._voices.values()):
                voice.carrying = found[1]
        line = re.split(r"(?<!\\)%", line, maxsplit=1)[0]
        if self._is_over:
            if line.count("|") > 1 and not _FIELD.match(line):
                self._voice.doubt("a blank line ends the tune, and the music after it is left out")
        elif found := _FIELD.match(line):
            self._take_field(found[1], found[2].strip())
        elif line and self._in_body:
            self._has_music, self._voice.joins_beam = True, False
            for sign in _SIGN.finditer(line):
                self._take_sign(sign)

    def _take_field(self, letter: str, text: str) -> None:
        # Before the first note and the first V:, a field of the body still speaks for every voice.
        is_common = not self._has_music and not self._is_chosen
        for voice in dict.fromkeys([self._voice, *([self._header, *self._voices.values()] * is_common)]):
            if letter == "K":
                voice.set_key(text)
            elif letter == "M":
                voice.setting = replace(voice.setting, meter=fields.read_meter(text))
            elif letter == "L":
                voice.unit, self._has_unit = fields.read_length(text.replace(" ", "")), True
        match letter:
            case "K" if not self._in_body:
                self._open_body()
            case "T":
                self._tune.title = self._tune.title or text
            case "Q":
                self._tempo = text
                self._say_tempo()
            case "V":
                self._choose_voice(*(text.split(maxsplit=1) + ["", ""])[:2])
            case "P" if self._in_body:
                self._voice.say("rehearsal", text)
                self._voice.section = text
            case "P":
                self._tune.plan = fields.read_plan(text)
            case "U" if found := re.match(r"(\S)\s*=\s*[!+](\S+)[!+]", text):
                self._symbols[found[1]] = found[2]
            case "w":
                self._voice.add_words(text)

    def _open_body(self) -> None:
        self._in_body = True
        if not self._has_unit and fields.bar_length(self._header.setting.meter) < Fraction(3, 4):
            self._header.unit = Fraction(1, 16)
        for name, properties in (self._declared or {"": ""}).items():
            self._voices[name] = self._header.sibling()
            self._voices[name].set_properties(properties)
        self._voice = next(iter(self._voices.values()))
        for cause in self._header.open_doubts:
            self._voice.doubt(cause)
        self._say_tempo()

    def _choose_voice(self, name: str, properties: str) -> None:
        limits.check_count(len(self._voices) + len(self._declared), limits.MAX_PARTS, "voices")
        if not self._in_body:
            self._declared[name] = f"{self._declared.get(name, '')} {properties}"
            return
        if name not in self._voices:
            # What came before the first V: belongs to the first voice, unless it was music of another.
            is_first = "" in self._voices and (name == "1" or not self._voices[""].bars)
            self._voices[name] = self._voices.pop("") if is_first else self._header.sibling()
        self._voice, self._is_chosen = self._voices[name], True
        self._voice.set_properties(properties)

    def _say_tempo(self) -> None:
        if self._in_body and self._tempo:
            words, tempo = fields.read_tempo(self._tempo, self._voice.unit)
            if words:
                self._voice.say("words", words)
            if tempo:
                self._voice.say("tempo", f"{tempo:g}")

    def _take_sign(self, sign: re.Match[str]) -> None:
        voice = self._voice
        if text := sign["note"]:
            voice.notes(text, "")
        elif text := sign["line"]:
            voice.bar_line(text)
            if sign["after"]:
                voice.start_ending(sign["after"])
        elif text := sign["chord"]:
            voice.notes(re.sub(r'"[^"]*"|![^!]*!', "", text), sign["length"])
        elif text := sign["rest"]:
            voice.rest(text[0], text[1:])
        elif text := sign["quote"]:
            voice.quote(text[1:-1])
        elif text := sign["decoration"]:
            is_old_chord = text[0] == "+" and not NOTE.sub("", text[1:-1]) and text.strip("+f")
            voice.notes(text, "") if is_old_chord else voice.decorate(text[1:-1])
        elif text := sign["field"]:
            self._take_field(text[1], text[3:-1].strip())
        elif text := sign["ending"]:
            voice.start_ending(text)
        elif text := sign["tuplet"]:
            count, base, notes = (int(number or 0) for number in (text + "::").split(":")[:3])
            voice.start_tuplet(count, base, notes)
        elif text := sign["broken"]:
            voice.break_rhythm(text)
        else:
            self._take_character(sign[0][0])

    def _take_character(self, character: str) -> None:
        voice = self._voice
        match character:
            case " " | "\t":
                voice.joins_beam = False
            case "{" | "}":
                voice.is_grace = character == "{"
            case "-":
                voice.tie()
            case "(":
                voice.decorate("slur start")
            case ")":
                voice.end_slur()
            case "&":
                voice.overlay()
            case _ if character in self._symbols:
                voice.decorate(self._symbols[character])
            case _ if not re.match(r"[H-Wh-wy`\\$!*#;?@\]\[]", character):
                voice.doubt(UNREAD)
