"""A MIDI file as a Score."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from scorefollow.score import limits
from scorefollow.score.drafting.draft import tidy
from scorefollow.score.drafting.note_table import sort_notes
from scorefollow.score.expression import DRUMS, LIFTED, PRESSED, STROKE, Dynamic, Expression
from scorefollow.score.model import NOTE, Bar, Label, Score

from . import messages as events
from .bends import Bends
from .messages import MidiFile
from .synthesiser import Synth

SHORTEST_NOTE = 1 / 16  # quarters; given to a note that ends as it starts
_PEDAL = 64
_ALL_OFF = (120, 123)
_BLOCK = 2**16  # messages turned into Python's numbers at a time
Voice = tuple[int, int]  # track and channel


def read_midi(data: bytes) -> Score:
    midi = events.parse_midi(data)
    notes, voices, expression = _notes(midi)
    if not len(notes):
        only_drums = np.any((midi.messages[:, 2] & 0xF0 == events.NOTE_ON) & (midi.messages[:, 4] > 0))
        raise limits.BadScore("no pitched notes to follow" + (", only percussion" if only_drums else ""))
    end = float((notes["quarter"] + notes["duration"]).max())
    limits.check_count(end, limits.MAX_QUARTERS, "quarter notes of length")
    bars = _bars(midi, end)
    unit = midi.ticks_per_quarter
    openings = {tick / unit for tick in midi.sequence_starts}
    words = _labels(midi, events.TEXT, events.CUE_POINT)
    names = _track_names(midi)
    karaoke_titles = (label.text[2:] for label in words if label.text.startswith("@T"))
    return Score(
        sort_notes(notes),
        tuple(bars),
        tempos=tuple(
            (tick / unit, min(max(tempo, limits.SLOWEST), limits.FASTEST))
            for tick, tempo in midi.tempos().items()
        ),
        marks=_labels(midi, events.MARKER),
        texts=words,
        parts=tuple(_part_names(voices, names)),
        title=next(karaoke_titles, names.get(0, "")),
        movements=tuple(index for index, bar in enumerate(bars) if bar.start in openings),
        expression=expression,
    )


def _notes(midi: MidiFile) -> tuple[NDArray[np.void], list[Voice], Expression]:
    kinds = midi.messages[:, 2] & 0xF0
    table = np.zeros(np.count_nonzero(kinds == events.NOTE_ON), NOTE)
    starts, ends = table["quarter"], np.full(len(table), np.nan)
    pitches, parts = table["pitch"], table["part"]
    # A large score has its tracks on several ports, each with 16 channels of its own.
    ports = {track: data[0] % 16 for _, track, kind, data in midi.metas if kind == events.PORT and data}
    players = {port: (Synth(), Bends()) for port in {0, *ports.values()}}
    exclusives = deque((tick, data) for tick, _, kind, data in midi.metas if kind == events.SYSEX)
    held: dict[Voice, dict[int, deque[int]]] = defaultdict(lambda: defaultdict(deque))
    voices: dict[Voice, int] = {}
    strokes = np.zeros(len(table), STROKE)  # the pitched notes from the front, and the drums from the back
    velocities, chosen, programs = (
        strokes["velocity"],
        dict[tuple[int, int], int](),
        dict[Voice, int | None](),
    )
    pedals: dict[tuple[int, int], list[int]] = defaultdict(list)  # by port and channel: down, up, down...
    count = tick = drums = 0
    for block in range(0, len(midi.messages), _BLOCK):
        for tick, track, status, key, value in midi.messages[block : block + _BLOCK].tolist():
            while exclusives and exclusives[0][0] <= tick:
                data = exclusives.popleft()[1]
                for synth, bends in players.values():
                    synth.exclusive(data)
                    for channel in range(16):
                        bends.note(channel, tick, synth.retuning(channel))
            synth, bends = players[ports.get(track, 0)]
            kind, voice = status & 0xF0, (track, status & 0xF)
            if kind == events.NOTE_ON and value:
                if (pitch := synth.sounding(voice[1], key)) is not None:
                    starts[count], pitches[count] = tick, pitch
                    parts[count] = voices.setdefault(voice, len(voices))
                    held[voice][key].append(count)
                    velocities[count] = value
                    if voice not in programs:
                        programs[voice] = chosen.get((ports.get(track, 0), voice[1]))
                    count += 1
                elif synth.is_drum(voice[1]):
                    drums += 1
                    strokes[-drums] = tick / midi.ticks_per_quarter, key, DRUMS, value
            elif kind == events.PROGRAM:
                chosen[ports.get(track, 0), voice[1]] = key
            elif kind in (events.NOTE_ON, events.NOTE_OFF):
                if waiting := held[voice][key]:
                    ends[waiting.popleft()] = tick
            elif kind == events.CONTROL and key in _ALL_OFF:
                ends[[row for rows in held.pop(voice, {}).values() for row in rows]] = tick
            elif kind == events.CONTROL and key == _PEDAL:
                if len(changes := pedals[ports.get(track, 0), voice[1]]) % 2 != (value >= 64):
                    changes.append(tick)
            elif kind in (events.CONTROL, events.BEND):
                (synth.control if kind == events.CONTROL else synth.bend)(voice[1], key, value)
                bends.note(voice[1], tick, synth.retuning(voice[1]))
    limits.check_count(len(voices), limits.MAX_PARTS, "parts")
    # A note that is never released lasts to the last message, or a whole note if that is sooner.
    ends = np.where(np.isnan(ends), np.minimum(starts + 4 * midi.ticks_per_quarter, tick), ends)
    table["duration"] = np.where(ends > starts, (ends - starts) / midi.ticks_per_quarter, SHORTEST_NOTE)
    channels = np.array([16 * ports.get(track, 0) + channel for track, channel in voices], int)[parts[:count]]
    shifts = sum(
        bends.shifts(channels - 16 * port, starts[:count], ends[:count])
        for port, (_, bends) in players.items()
    )
    pitches[:count] = np.clip(pitches[:count] + shifts, 0, 127)
    starts /= midi.ticks_per_quarter
    in_order = sorted(voices)
    parts[:count] = np.array([in_order.index(voice) for voice in voices], int)[parts[:count]]
    for column in ("quarter", "pitch", "part"):
        strokes[column][:count] = table[column][:count]
    named = (
        (part, program) for part, voice in enumerate(in_order) if (program := programs[voice]) is not None
    )
    marks = sorted(
        Dynamic(tick / midi.ticks_per_quarter, part, LIFTED if nth % 2 else PRESSED)
        for part, (track, channel) in enumerate(in_order)
        for nth, tick in enumerate(pedals[ports.get(track, 0), channel])
    )
    return table[:count], in_order, Expression(tuple(named), tuple(marks), strokes[strokes["velocity"] > 0])


def _bars(midi: MidiFile, end: float) -> list[Bar]:
    """Numbered from 1. A time signature starts a new bar wherever it stands, unless it changes nothing."""
    meters = dict.fromkeys(midi.sequence_starts, (4, 1.0))
    current = None
    for tick, _, kind, data in midi.metas:
        if kind == events.TIME_SIGNATURE and len(data) > 1 and data[0] and data[1] <= 7:
            meter = (data[0], 4 / 2 ** data[1])
            if meter != current or tick in meters:
                meters[tick] = current = meter
    changes = [(tick / midi.ticks_per_quarter, meter) for tick, meter in sorted(meters.items())]
    bars: list[Bar] = []
    for (start, (beats, beat)), (stop, _) in zip(changes, [*changes[1:], (math.inf, None)], strict=True):
        whole = beats * beat
        count = math.ceil((min(stop, end) - start) / whole - 1e-9)
        limits.check_count(len(bars) + count, limits.MAX_BARS, "bars")
        for place in (start + index * whole for index in range(count)):
            bars.append(Bar(str(len(bars) + 1), place, min(whole, stop - place), beats, beat))
    return bars


def _text(data: bytes) -> str:
    try:
        return tidy(data.decode())
    except UnicodeDecodeError:
        return tidy(data.decode("cp1252", "replace"))


def _labels(midi: MidiFile, *kinds: int) -> tuple[Label, ...]:
    found = ((tick, _text(data)) for tick, _, kind, data in midi.metas if kind in kinds)
    return tuple(Label(tick / midi.ticks_per_quarter, text) for tick, text in dict.fromkeys(found) if text)


def _track_names(midi: MidiFile) -> dict[int, str]:
    names: dict[int, str] = {}
    for wanted in (events.TRACK_NAME, events.INSTRUMENT):
        for _, track, kind, data in midi.metas:
            if kind == wanted and not names.get(track):
                names[track] = _text(data)
    return names


def _part_names(voices: list[Voice], names: dict[int, str]) -> Iterator[str]:
    tracks = [track for track, _ in voices]
    for track, channel in voices:
        name = names.get(track) or f"Track {track + 1}"
        yield name if tracks.count(track) == 1 else f"{name}, channel {channel + 1}"
