"""Key signatures and note names, on the line of fifths: F is -1, C is 0 and F sharp is 6."""

import numpy as np

from ...score.model import Score


def likely_key(score: Score) -> int:
    """The signature, in sharps, that leaves the fewest accidentals."""
    counts = np.bincount(score.notes["pitch"] % 12, minlength=12)
    keys = sorted(range(-6, 7), key=abs)
    return max(keys, key=lambda key: sum(counts[7 * fifth % 12] for fifth in range(key - 1, key + 6)))


def spell(pitch: int, key: int) -> tuple[str, int, int]:
    """The letter, its alteration in semitones, and the octave."""
    lowest = min(max(key - 3, -8), 1)  # no double sharps or flats
    fifth = lowest + (7 * pitch - lowest) % 12
    alter, letter = divmod(fifth + 1, 7)
    return "FCGDAEB"[letter], alter, (pitch - alter) // 12 - 1


def alteration_in(key: int, letter: str) -> int:
    return (key + 6 - "FCGDAEB".index(letter)) // 7
