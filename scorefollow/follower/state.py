"""What the follower's kernels know of the score, and what they keep from frame to frame."""

from typing import NamedTuple

import numpy as np

from ..features.grid import LANES, ROWS
from ..records import record, records
from .readings import IN_TUNE, WIDEST_SHIFT

PRESENCE, PROFILE = ROWS, ROWS + 1
"""Rows that the follower adds to the evidence. The second is what sounds, as a vector of length up to 1."""
PADDED_LANES = LANES + 2 * WIDEST_SHIFT
SPARE_ROWS = 128
"""Beyond the beam's width, for the hypotheses that a start or the search adds between prunings."""
MOST_LEVELS = 1156
"""Of the histogram that pruning uses: 200 below the best in log weight, whatever `beam_depth` is."""
SLOTS = 1 << 13
"""Nodes share them by hash. Two that meet in one frame lose only some merging."""


class Model(NamedTuple):
    sustain: np.ndarray
    """(voicings, onsets, LANES), as are the next three."""
    attack: np.ndarray
    presence: np.ndarray
    profiles: np.ndarray
    """What should sound, as vectors of length 1."""
    log_frames: np.ndarray
    """Each onset's written duration."""
    log_sounding: np.ndarray
    """The share of that in which its notes sound."""
    slack: np.ndarray
    strictness: np.ndarray
    tempo_marks: np.ndarray
    pauses: np.ndarray
    audible: np.ndarray
    """Up to 1: how surely each onset is heard, which is less where a rehearsal could not hear it."""
    repeated: np.ndarray
    """Whether most of an onset's pitches were sounding already."""
    tremolos: np.ndarray
    trills: np.ndarray
    """The highest lane that is trilled or played tremolo, or -1."""
    shortest: np.ndarray
    """Frames before which each onset cannot be left."""
    first_edge: np.ndarray
    targets: np.ndarray
    chances: np.ndarray
    """Of each edge. What an onset's edges lack of 1 is the chance that the piece ends there."""
    reading_costs: np.ndarray
    """Of taking up each reading; infinite for one that is ruled out."""
    aliases: np.ndarray
    """For each reading, another that sounds just the same, or else itself."""
    introduced: bool
    """Whether the first note comes after bars of rest, in which others may play."""
    closing: int
    """In a recording, the first of the onsets at which the music may end: the rest may be only its echo.
    Or it may go on past them all, if the recording was stopped early. For a score, past its last onset."""
    usual_rate: float
    presence_floor: float
    """These two are for `hear_presence`."""
    tracks_tempo: bool


class Hypothesis:
    node: int
    entry: int
    """The frame in which the node was entered."""
    weight: float
    attack: float
    """The attack's factor that is now in the weight."""
    survival: float
    """The chance of having lasted until now."""
    pace: float
    """The mean of the log of played over written durations; `variance` is its variance."""
    variance: float
    freedom: float
    """The variance of these players' timing, over the usual."""
    lag: float
    """Frames by which this onset came after the pulse, and which the next will make up."""
    expected: float
    """Its log duration in frames; `scale` is the spread of that."""
    scale: float


class Slot:
    """What was last worked out for a node, so that it is done once a frame."""

    node: int = -1
    entered: int
    row: int
    """Of the hypothesis that entered the node in that frame."""
    heard_node: int = -1
    heard: int
    factor: float
    """The sustain factor of that node in that frame."""


class Moment:
    """The beam as a whole."""

    frame: int
    count: int
    """Of hypotheses."""
    waiting: float = 1.0
    astray: float
    """The weights of the two states outside the score."""
    start: int
    """The onset that is waited for."""
    start_reading: int = IN_TUNE
    start_pace: float
    cued: bool
    """The operator has said that the music is about to start."""
    sounding: float
    """How much pitched sound this frame has, up to 1."""
    sound: float
    """The mean of recent pitched sound."""
    bustle: float
    """Its fading peak, up to 1."""
    quiet: int
    """The last frame with no bustle of its own."""
    faint: float = 0.2
    """The share of recent onsets that could hardly be heard."""
    judged: float = 3.0
    """Onsets that have gone into it, with what its first value is worth."""
    stir: float
    """The recent mean of the strongest attack at any pitch."""
    stirred: int = -(1 << 30)
    broken: int
    """The last frame in which that showed any noise; and the one that broke the silence before it."""
    life: float
    """From 0 where the players may have stopped to 1 where something goes on, heard clearly or not."""
    partial: float
    """How long and surely the score has been read as partial, up to 1."""
    fit: float
    """The recent mean of the log odds that each frame gave the score over other music."""
    adrift: bool
    """No place is claimed."""
    away: float
    """Seconds of pitched sound since one was, which a silence takes back."""
    wary: bool
    """Another piece may be playing: before the start, after the end, or after being lost for long."""


class Trial:
    """The path that leads while another piece may be playing."""

    node: int
    frame: int = -2
    """When it was last seen there."""
    first: int
    """The onset at which it took the lead."""
    other_music: float
    """Seconds that had fitted nowhere by then."""
    odds: float
    """Their logarithm, of the whole beam over the states outside the score."""
    seconds: float
    likeness: float
    presence: float
    """Pitched sound since it took the lead, and these two summed over that."""
    judged: int
    attacks: float
    """The last onset whose attack's log factor was added, and their sum."""


class Claim:
    """What the follower holds to be so."""

    last: int = -1
    """The onset last announced."""
    time: float
    """When it began, in seconds."""
    state: int
    confidence: float
    home: int = IN_TUNE
    """The node last trusted."""
    pace: float
    elsewhere: float
    """The frames for which another place has led."""
    began: float
    """When it began as the beam now sees it, with the `variance` of the pace and the players' `freedom`."""
    variance: float
    freedom: float


class Beam(NamedTuple):
    hypotheses: np.ndarray
    now: Moment
    evidence: np.ndarray
    """Of this frame, with lanes of zeros either side for the shifts."""
    slots: np.ndarray
    usual: np.ndarray
    """The sustain evidence, averaged over a phrase."""
    trial: Trial
    stillness: np.ndarray
    levels: np.ndarray
    """These two are room to work in, since the kernels allocate nothing."""


def new_beam(width: int, fan_out: int) -> Beam:
    hypotheses = records(Hypothesis, (width + SPARE_ROWS) * (2 + fan_out))
    evidence = np.zeros((PROFILE + 1, PADDED_LANES), np.float32)
    usual = np.zeros(LANES, np.float32)
    room = np.zeros(ROWS), np.zeros(MOST_LEVELS, np.int32)
    return Beam(hypotheses, record(Moment), evidence, records(Slot, SLOTS), usual, record(Trial), *room)
