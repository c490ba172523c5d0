"""What each onset of a score should look like in the evidence."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..kernels import kernel
from ..score.model import CHORD_SYMBOL, GRACE, TREMOLO, TRILL, Score
from ..score.voices import sung_parts
from .grid import LANES, LOWEST_PITCH
from .settings import ObservationSettings

PASSING = 0.5
"""The level of a pitch that may or may not sound: a grace note, a trill's upper note, a chord symbol's."""
TURNING = 0.1
"""That of the notes under a trill, which only its ending plays."""
RING_CONSTANTS = 4
"""Time constants, after which 2% of a note is left."""


@dataclass(frozen=True)
class Templates:
    """Each is (onsets, LANES). Times a row of evidence, `sustain` and `attack` give log potentials."""

    sustain: NDArray[np.float32]
    attack: NDArray[np.float32]
    struck: NDArray[np.float32]
    """The pitches that begin."""
    presence: NDArray[np.float32]
    """For a score that has less than is heard; it is multiplied with `presence.hear_presence`."""

    def profiles(self) -> NDArray[np.float32]:
        """What should sound at each onset, as vectors of length 1."""
        return np.sqrt(self.presence / (self.presence.sum(axis=1, keepdims=True) + np.float32(1e-9)))


def harmonic_mapping(partials: tuple[float, ...]) -> NDArray[np.float32]:
    """(pitch, lane): where a note shows."""
    steps = np.round(12 * np.log2(np.arange(1, len(partials) + 1))).astype(int)
    layers = [weight * np.eye(LANES, k=step) for step, weight in zip(steps, partials, strict=True)]
    return np.sum(layers, axis=0).astype(np.float32)


def shifted(lanes: NDArray[np.float32], semitones: int) -> NDArray[np.float32]:
    """Moved up along the last axis, with zeros coming in."""
    padded = np.pad(lanes, [(0, 0)] * (lanes.ndim - 1) + [(max(semitones, 0), max(-semitones, 0))])
    return padded[..., max(-semitones, 0) :][..., : lanes.shape[-1]]


def pitch_rolls(
    score: Score, settings: ObservationSettings, transposition: int = 0
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """For each onset, how much each pitch sounds until the next, and which pitches begin: (onsets, LANES)."""
    if heard := score.recording:
        rows = np.searchsorted(heard.times, score.onsets)
        return shifted(heard.sounding[rows], transposition), shifted(heard.struck[rows], transposition)
    notes = score.notes
    lanes = notes["pitch"].astype(np.int64) + transposition - LOWEST_PITCH
    lanes = np.where(lanes < 0, lanes % 12, np.where(lanes >= LANES, LANES - 12 + lanes % 12, lanes))
    first = np.minimum(np.searchsorted(score.onsets, notes["quarter"]), len(score.onsets) - 1)
    ends = score.seconds_at(notes["quarter"] + notes["duration"])
    shape = np.array([settings.fade_seconds, settings.fade_level, settings.ring_seconds, settings.ring_level])
    sounding, struck = np.zeros((2, len(score.onsets), LANES), np.float32)
    times, flags = score.seconds_at(score.onsets), notes["flags"].copy()
    _draw(times, first, ends, lanes, flags, shape, sounding, struck)
    if (sung := np.isin(notes["part"], sung_parts(score))).any():
        line = np.zeros((2, len(score.onsets), LANES), np.float32)
        _draw(times, first[sung], ends[sung], lanes[sung], flags[sung], shape, *line)
        line *= np.float32(settings.sung_width)
        np.maximum(sounding[:, 1:], line[0, :, :-1], out=sounding[:, 1:])
        np.maximum(sounding[:, :-1], line[0, :, 1:], out=sounding[:, :-1])
    return sounding, struck


def trill_lanes(score: Score, transposition: int = 0, flags: int = TRILL | TREMOLO) -> NDArray[np.int64]:
    """For each onset, the highest lane that is trilled or played tremolo during it, or -1."""
    lanes, onsets = np.full(len(score.onsets), -1), score.onsets + 1e-6
    for note in score.notes[score.notes["flags"] & flags > 0]:
        first, stop = np.searchsorted(onsets, [note["quarter"], note["quarter"] + note["duration"]])
        lane = min(int(note["pitch"]) + transposition - LOWEST_PITCH, LANES - 1)
        lanes[first:stop] = np.maximum(lanes[first:stop], lane)
    return lanes


def sounding_shares(score: Score, lengths: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each onset, how much of its length in quarters passes before every note has ended."""
    notes = score.notes
    ends = np.maximum.accumulate(notes["quarter"] + notes["duration"])
    last = np.searchsorted(notes["quarter"], score.onsets + 1e-6) - 1
    return np.clip((ends[last] - score.onsets) / lengths, 1e-3, 1.0)


def expected_to_templates(
    sounding: NDArray[np.float32],
    beginning: NDArray[np.float32],
    struck: NDArray[np.float32],
    settings: ObservationSettings,
) -> Templates:
    """Templates from the sustain and attack evidence that is expected at each onset."""
    shares = sounding / (sounding.sum(axis=1, keepdims=True) + np.float32(1e-6)) ** np.float32(
        settings.sustain_spread
    )
    # Measured against an even spread over two octaves, so that a good match is above zero.
    sustain = np.log((shares + np.float32(settings.sustain_floor)) * np.float32(24))
    notes = np.maximum(beginning.sum(axis=1, keepdims=True), np.float32(1))
    attack = beginning / notes ** np.float32(settings.chord_damping) + np.float32(settings.attack_offset)
    loud = np.square(sounding)  # leaves out the partials, and notes that only ring on
    presence = loud / np.sqrt(np.maximum(loud.sum(axis=1, keepdims=True), np.float32(0.1)))
    return Templates(sustain, attack, struck, presence)


def score_to_templates(score: Score, settings: ObservationSettings, transposition: int = 0) -> Templates:
    sounding, struck = pitch_rolls(score, settings, transposition)
    mapping = harmonic_mapping(settings.partials)
    beginning = struck if settings.front_end == "network" else struck @ mapping
    return expected_to_templates(sounding @ mapping, beginning, struck, settings)


@kernel(allocates=False)
def _draw(
    times: np.ndarray,
    first: np.ndarray,
    ends: np.ndarray,
    lanes: np.ndarray,
    flags: np.ndarray,
    shape: np.ndarray,
    sounding: np.ndarray,
    struck: np.ndarray,
) -> None:
    fade_seconds, fade_level, ring_seconds, ring_level = shape[0], shape[1], shape[2], shape[3]
    for note in range(len(first)):
        lane, start = lanes[note], first[note]
        if flags[note] & GRACE:
            for onset in range(max(start - 1, 0), start + 1):
                sounding[onset, lane] = max(sounding[onset, lane], PASSING)
            continue
        weight = PASSING if flags[note] & CHORD_SYMBOL else 1.0
        struck[start, lane] = max(struck[start, lane], weight)
        for onset in range(start, len(times)):
            past_end = times[onset] - ends[note]
            if past_end > RING_CONSTANTS * ring_seconds:
                break
            level = fade_level + (1 - fade_level) * np.exp((times[start] - times[onset]) / fade_seconds)
            if onset > start and past_end > -1e-6:
                level *= ring_level * np.exp(-past_end / ring_seconds)
            elif flags[note] & TRILL:
                level = 1.0
                for neighbour in range(max(lane - 2, 0), min(lane + 3, LANES)):
                    sounding[onset, neighbour] = max(
                        sounding[onset, neighbour], PASSING if neighbour > lane else TURNING
                    )
            sounding[onset, lane] = max(sounding[onset, lane], weight * level)
