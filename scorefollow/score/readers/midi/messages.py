"""Standard MIDI files to events. It accepts what players accept: unknown chunks, running status after
a system message, data bytes out of range, a missing end of track."""

from array import array
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scorefollow.errors import ScorefollowError
from scorefollow.files.text import unreadable
from scorefollow.score import limits
from scorefollow.score.limits import BadScore

TEXT, TRACK_NAME, INSTRUMENT, MARKER, CUE_POINT = 1, 3, 4, 6, 7
PORT, END_OF_TRACK, TEMPO, TIME_SIGNATURE, SYSEX = 0x21, 0x2F, 0x51, 0x58, 0xF0
NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, PRESSURE, BEND = 0x80, 0x90, 0xB0, 0xC0, 0xD0, 0xE0
DEFAULT_TEMPO = 120.0
LONGEST_PERFORMANCE = 48  # hours
_KEPT = {TEXT, TRACK_NAME, INSTRUMENT, MARKER, CUE_POINT, PORT, TEMPO, TIME_SIGNATURE, SYSEX}
_SYSTEM_DATA = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_TRUNCATED = "truncated: the MIDI file breaks off"


@dataclass
class MidiFile:
    ticks_per_quarter: float
    in_seconds: bool
    """Its ticks are SMPTE frames, which no tempo changes. Half a second then counts as a quarter."""
    messages: NDArray[np.int64] = field(default_factory=lambda: np.zeros((0, 5), np.int64))
    """Rows of tick, track, status and two data bytes, in order of time."""
    metas: list[tuple[int, int, int, bytes]] = field(default_factory=list)
    """Tick, track, type (or SYSEX) and data, in order of time."""
    sequence_starts: list[int] = field(default_factory=lambda: [0])
    """More than one in a file of type 2, whose tracks play one after another."""

    def tempos(self) -> dict[int, float]:
        """Quarters a minute by tick."""
        tempos = dict.fromkeys(self.sequence_starts, DEFAULT_TEMPO)
        for tick, _, kind, data in self.metas:
            if kind == TEMPO and not self.in_seconds and (microseconds := int.from_bytes(data[:3])):
                tempos[tick] = 60e6 / microseconds
        return dict(sorted(tempos.items()))


def read_performance(path: Path | str) -> list[tuple[float, bytes]]:
    """Each channel message with its time in seconds."""
    try:
        with open(path, "rb") as file:
            midi = parse_midi(file.read(limits.MAX_MIDI_BYTES + 1))
        tempos = midi.tempos()
        changes, pace = np.array(list(tempos)), 60 / midi.ticks_per_quarter / np.array(list(tempos.values()))
        elapsed = np.concatenate([[0.0], np.cumsum(np.diff(changes) * pace[:-1])])
        ticks = midi.messages[:, 0]
        mark = np.searchsorted(changes, ticks, side="right") - 1
        seconds = elapsed[mark] + (ticks - changes[mark]) * pace[mark]
        limits.check_count(seconds.max(initial=0) / 3600, LONGEST_PERFORMANCE, "hours")
    except OSError as error:
        raise unreadable(path, error) from None
    except BadScore as error:
        raise ScorefollowError(f"{path}: {error}") from None
    raw = midi.messages[:, 2:].astype(np.uint8).tobytes()
    return [
        (time, raw[at : at + (2 if raw[at] & 0xF0 in (PROGRAM, PRESSURE) else 3)])
        for time, at in zip(seconds.tolist(), range(0, len(raw), 3), strict=True)
    ]


def header_at(data: bytes) -> int:
    """Where the MIDI data starts, behind any RIFF or MacBinary wrapper; -1 if there is none."""
    return 0 if data.startswith(b"MThd") else data.find(b"MThd\0\0\0\6", 0, 512)


def parse_midi(data: bytes) -> MidiFile:
    limits.check_size(len(data), limits.MAX_MIDI_BYTES, "a MIDI file")
    at = header_at(data)
    if at < 0:
        raise BadScore("not a MIDI file: it has no MThd header" if data else "the file is empty")
    if len(data) < at + 14:
        raise BadScore(f"{_TRUNCATED} in its header")
    kind, promised, division = (int.from_bytes(data[at + i : at + i + 2]) for i in (8, 10, 12))
    frames = 256 - (division >> 8)
    ticks = (29.97 if frames == 29 else frames) * (division & 0xFF) / 2 if division >> 15 else division
    if not ticks:
        raise BadScore("damaged: the MIDI header gives 0 ticks to a beat")
    midi = MidiFile(ticks, bool(division >> 15))
    reader = _TrackReader(midi)
    end = 0
    for track, body in enumerate(_tracks(data, at, promised)):
        if kind == 2 and end > midi.sequence_starts[-1]:
            midi.sequence_starts.append(end)
        try:
            end = reader.read(body, track, midi.sequence_starts[-1])
        except IndexError:
            raise BadScore(f"{_TRUNCATED} inside an event of track {track + 1}") from None
    times = np.frombuffer(reader.ticks, np.int64)
    order = np.argsort(times, kind="stable")
    packed = np.frombuffer(reader.packed, np.int64)[order]
    midi.messages = np.empty((len(order), 5), np.int64)
    midi.messages[:, 0], midi.messages[:, 1] = times[order], packed >> 24
    for column, shift in ((2, 16), (3, 8), (4, 0)):
        midi.messages[:, column] = packed >> shift & 0xFF
    midi.metas.sort(key=lambda meta: meta[0])
    return midi


def _tracks(data: bytes, at: int, promised: int) -> list[bytes]:
    tracks: list[bytes] = []
    while at + 8 <= len(data):
        name, end = data[at : at + 4], at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if name == b"MTrk":
            tracks.append(data[at + 8 : end])
            limits.check_count(len(tracks), limits.MAX_PARTS, "tracks")
            if end > len(data) and not data.endswith(b"\xff\x2f\0"):
                raise BadScore(f"{_TRUNCATED} in track {len(tracks)}")
        elif end > len(data) or not name.isalnum():  # padding, or a length that was wrong
            end = data.find(b"MTrk", at + 1) % (len(data) + 1)
        at = end
    if len(tracks) < promised:
        raise BadScore(f"{_TRUNCATED} after {len(tracks)} of its {promised} tracks")
    return tracks


class _TrackReader:
    def __init__(self, midi: MidiFile) -> None:
        self.ticks, self.packed = array("q"), array("q")
        self._metas = midi.metas
        self._notes = 0

    def read(self, data: bytes, track: int, tick: int) -> int:
        """Returns the tick at which the track ends."""
        at = status = 0
        add_tick, add_message = self.ticks.append, self.packed.append
        while at < len(data):
            delta, at = (data[at], at + 1) if data[at] < 0x80 else _variable(data, at)
            tick += delta
            byte = data[at]
            if byte >= SYSEX:
                if byte == 0xFF and data[at + 1] == END_OF_TRACK:
                    break
                at = self._read_system(data, at, track, tick)
                continue
            if byte >= 0x80:
                status, at = byte, at + 1
            elif not status:
                raise BadScore(f"damaged: track {track + 1} has data before any MIDI status byte")
            first, second, at = data[at], 0, at + 1
            if not PROGRAM <= status < BEND:
                second, at = data[at], at + 1
            if first | second > 127:
                first, second = min(first, 127), min(second, 127)
            if second and status & 0xF0 == NOTE_ON:
                self._notes += 1
                if self._notes > limits.MAX_NOTES:
                    limits.check_count(self._notes, limits.MAX_NOTES, "notes")
            elif len(self.ticks) >= limits.MAX_MIDI_MESSAGES:
                break
            add_tick(tick)
            add_message(track << 24 | status << 16 | first << 8 | second)
        limits.check_count(len(self.ticks) + 1, limits.MAX_MIDI_MESSAGES, "MIDI messages")
        return tick

    def _read_system(self, data: bytes, at: int, track: int, tick: int) -> int:
        kind = data[at]
        if kind not in (0xFF, SYSEX, 0xF7):
            return at + 1 + _SYSTEM_DATA.get(kind, 0)
        if kind == 0xFF:
            kind, at = data[at + 1], at + 1
        length, at = _variable(data, at + 1)
        if at + length > len(data):
            raise IndexError
        if kind in _KEPT:
            self._metas.append((tick, track, kind, data[at : at + length]))
            limits.check_count(len(self._metas), limits.MAX_LABELS, "words and signs")
        return at + length


def _variable(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index in range(at, at + 4):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    raise BadScore("damaged: a time or length in the MIDI file runs past four bytes")
