"""The ways in which a score may sound: in which key, with the singers in which octave, and whether it is all.

A node packs an onset with one such reading, so that a hypothesis is a single number and nodes sort by onset.
"""

from ..kernels import kernel

WIDEST_SHIFT = 13
"""Semitones either way: an octave, at a pitch that is a semitone out."""
SHIFTS, IN_TUNE = 2 * WIDEST_SHIFT + 1, WIDEST_SHIFT
"""A shift counts from the lowest key."""
PARTIAL = 1 << 5
"""Set if more is heard than the score has. The bits under it are the shift; those over it, the voicing."""
VOICING = 1 << 6
ONSET = 1 << 8


@kernel(forceinline=True)
def onset_of(node: int) -> int:
    return node >> 8


@kernel(forceinline=True)
def reading_of(node: int) -> int:
    return node & (ONSET - 1)


@kernel(forceinline=True)
def shift_of(node: int) -> int:
    return node & (PARTIAL - 1)


@kernel(forceinline=True)
def voicing_of(node: int) -> int:
    return reading_of(node) >> 6


@kernel(forceinline=True)
def is_partial(node: int) -> bool:
    return node & PARTIAL != 0


@kernel(forceinline=True)
def is_other_key(node: int, other: int) -> bool:
    """A semitone apart may be the same key, sung flat or at another standard of pitch."""
    return abs(shift_of(node) - shift_of(other)) > 1
