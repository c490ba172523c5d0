"""The `[follower]` table of a preset. Costs and gains are natural logarithms of odds."""

from collections import namedtuple
from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

MODELS = ("mcrf-tempo", "mcrf")
SEARCHES = ("anywhere", "marks", "off")


@dataclass(frozen=True)
class FollowerSettings:
    sustain_weight: float = 0.25
    """Of a frame's sustain potential."""
    attack_weight: float = 1.1
    """Of an onset's attack potential."""
    attack_frames: int = 1
    """Length of the attack phase, in which the previous onset's notes are still what is heard."""
    stillness_weight: float = 1.5
    """Of the evidence that nothing began at any pitch. It keeps the follower from running on into a stop."""
    trill_weight: float = 0.3
    """Of each frame's attack evidence at the pitches of a written trill or tremolo."""
    least_masked: float = 0.003
    most_masked: float = 0.6
    """Bounds on the share of onsets that cannot be heard, which is estimated as the piece goes."""
    mask_gain: float = 1.5
    """That share, over the square of the share of recent onsets that were faint."""
    blur_gain: float = 1.5
    """The same for short notes and repeated pitches, over the share itself."""
    stall_cost: float = 0.25
    """Of each frame for which an onset is overdue while something stirs, if all attacks are faint."""
    masked_odds: float = 2.0
    """An onset whose attack factor is about this or less counts as faint."""
    beam: int = 256
    """Hypotheses kept."""
    beam_depth: float = 24.0
    """Those that fall this far behind are dropped."""

    duration_spread: float = 0.09
    """Scale of an onset's log duration about what the tempo leads one to expect."""
    duration_jitter: float = 0.015
    """Seconds: a further scale, which matters for short notes."""
    haste: float = 0.4
    """How much rarer very short durations are than very long ones."""
    restrike_seconds: float = 0.06
    """No chord is struck again sooner. Without this limit, a path could collect one attack many times."""
    tempo_spread: float = 0.4
    """Scale of the first log tempo about the written one."""
    tempo_drift: float = 0.0045
    """Variance that log tempo gains in a second."""
    tempo_surprise: float = 0.03
    """Share of a duration's squared log error that is added to that variance."""
    freedom_rate: float = 0.1
    """Of each onset in learning how freely these players keep time, which scales the spread and the drift."""
    lag_share: float = 1.0
    """How much of an onset's jitter the next duration is expected to make up."""

    start_cost: float = 3.3
    """Of starting in a given frame, out of silence."""
    bustle_cost: float = 10.0
    """Further cost of starting out of other pitched sound, such as talk or tuning."""
    bustle_seconds: float = 1.5
    """Time constant with which that fades once the room is quiet."""
    steady_seconds: float = 0.75
    """While waiting or lost, sound counts for a place only this long after its onset."""
    flat_cost: float = 3.0
    """Of playing a semitone flat, as at A = 415; a semitone sharp costs twice that."""
    key_cost: float = 7.0
    """Of playing in another key that was not stated."""
    voicing_cost: float = 2.0
    """Of singing in the other octave."""
    reread_cost: float = 6.0
    """Of changing that as the piece goes, or whether the score is partial; twice this to drift a semitone."""
    start_likeness: float = 0.78
    """The cosine between a first chord and the score's from which it is announced at once."""
    cued_likeness: float = 0.52
    """The same once the operator has said start."""
    start_sound: float = 0.7
    """The pitched sound that a first chord needs; a later start, half. A clear note has 0.75, talk less."""
    start_proof: float = 8.0
    """The merit that a path needs to start otherwise, or to be found again after other music."""
    other_sustain: float = 0.1
    """What music that is not this score earns for each unit of sustain evidence."""
    other_attack: float = 0.15
    """The share of the strongest attack that it earns."""
    stray_cost: float = 14.0
    """Of leaving the score in a given frame."""
    likeness_weight: float = 0.7
    """Where another piece may be playing: of a frame's cosine with the score, which replaces the sustain."""
    other_likeness: float = 0.58
    """The cosine that such a piece is granted."""
    wary_blur: float = 0.4
    """The share of blurred onsets that may go unheard there."""
    wary_leak: float = 0.015
    """Added there to `partial_leak`."""
    wary_attack: float = 0.3
    wary_partial_attack: float = 0.05
    """What other music earns there against a whole and a partial reading, as shares of a perfect attack."""
    wary_seconds: float = 0.3
    """Of music that fits nowhere, after which it may be another piece."""

    partial_cost: float = 3.0
    """Of reading a single line as only a part of the music. For chosen parts it is nothing."""
    presence_weight: float = 0.1
    """Of a frame's presence, which takes the place of the sustain potential in such a reading."""
    partial_leak: float = 0.02
    """What other music earns against it in a frame."""
    partial_patience: float = 0.06
    """Taken off that once it has followed well, so that a buried passage does not lose it."""

    jump_cost: float = 20.0
    """Of a leap that the score does not allow."""
    pause_discount: float = 8.0
    """Taken off that after a second's silence, and while waiting or lost."""
    restart_cost: float = 8.0
    """Of a leap to the very first onset, when the players go on after a stop."""
    stop_discount: float = 4.0
    """Taken off every other leap then, so that a place which begins alike is not outbid at once."""
    distance_cost: float = 0.7
    """Added for each doubling of its length in bars."""
    scout_sustain: float = 0.5
    """Of the sustain potential, for a scout at each onset heard."""
    scout_attack: float = 0.5
    """Of the attack potential, for a scout."""
    scout_likeness: float = 14.0
    """Of the likeness, in place of the sustain potential, where another piece may be playing."""
    scout_other: float = 0.25
    """Of the strongest attack, for the states outside the score that a scout is measured against."""
    scout_hearing: float = 1.5
    """Attack evidence from which an onset counts as heard."""
    seed_depth: float = 13.0
    """A scout within this of the beam is seeded into it."""
    scout_slip: float = 2.5
    """Cost to a scout of an onset too many or too few."""
    scout_leak: float = 0.3
    """Cost to a scout of each onset, so that old luck fades."""

    announce_mass: float = 0.65
    """An onset is announced once this share of the posterior is at or past it."""
    clear_below: float = 0.02
    """The share of faint onsets under which none is announced before something of it is heard."""
    eagerness: float = 1.3
    """`announce_mass` is cut by this times the share of faint onsets, for which waiting brings little."""

    def __post_init__(self) -> None:
        if not 1 <= self.beam <= 100_000 or not 0 < self.announce_mass < 1:
            raise ValueError("beam must be from 1 to 100000, and announce_mass between 0 and 1")
        if (
            not all(np.isfinite(astuple(self)))
            or min(self.duration_spread, self.bustle_seconds, self.masked_odds) <= 0
            or min(self.tempo_drift, self.haste, self.freedom_rate) < 0
        ):
            raise ValueError(
                "settings must be finite, duration_spread, bustle_seconds and masked_odds above zero, "
                "and tempo_drift, haste and freedom_rate not below"
            )

    def for_kernels(self) -> "Tunables":
        return Tunables(*(1.0 * value for value in astuple(self)))


if TYPE_CHECKING:
    Tunables = FollowerSettings
else:
    Tunables = namedtuple("Tunables", [field.name for field in fields(FollowerSettings)])
    """The same fields, in a form that numba can read."""
