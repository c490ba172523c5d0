"""How well a frame of evidence fits a node."""

import numpy as np

from ..features.grid import LANES, ROW_OF_AGE, ROWS
from ..features.simd import prefetch
from ..kernels import kernel
from .readings import IN_TUNE, onset_of, shift_of, voicing_of
from .settings import Tunables
from .state import PADDED_LANES, PROFILE

MOST_POTENTIAL = 60
"""Keeps a product of a few factors within double precision."""
AGE_ROWS = np.array(ROW_OF_AGE)
HEARING_AGE = 5
HEARING_ROW = ROW_OF_AGE[HEARING_AGE]
"""The attacks by which an onset is heard, whatever the score expects."""
TRILL_ROW, TRILL_LANES = ROW_OF_AGE[5], 3
"""A trill's attacks are those of 50 ms ago, up to a tone above the written pitch."""


@kernel(fastmath=True, forceinline=True)
def match(templates: np.ndarray, node: int, evidence: np.ndarray, row: int) -> float:
    voicing, onset, shift = np.uint64(voicing_of(node)), np.uint64(onset_of(node)), np.uint64(shift_of(node))
    total = np.float32(0)
    for lane in range(LANES):
        total += templates[voicing, onset, lane] * evidence[np.uint64(row), shift + np.uint64(lane)]
    return float(total)


@kernel(forceinline=True)
def call_for(templates: np.ndarray, node: int) -> None:
    """Ahead of a `match`: a large score's templates are far larger than the processor's cache."""
    prefetch(templates, (voicing_of(node) * templates.shape[1] + onset_of(node)) * LANES, LANES)


@kernel(fastmath=True, forceinline=True)
def attack_potential(
    templates: np.ndarray, tune: Tunables, node: int, evidence: np.ndarray, row: int
) -> float:
    return tune.attack_weight * match(templates, node, evidence, row)


@kernel(forceinline=True)
def factor_of(potential: float) -> float:
    return np.exp(min(max(potential, -MOST_POTENTIAL), MOST_POTENTIAL))


@kernel(forceinline=True)
def attack_factor(potential: float, masked: float) -> float:
    return masked + (1 - masked) * factor_of(potential)


@kernel(fastmath=True, forceinline=True)
def restruck(evidence: np.ndarray, lane: int) -> float:
    """A trill earns its own attacks, or paths would run ahead to collect them as later notes."""
    most = 0.0
    for each in range(lane, min(lane + TRILL_LANES, PADDED_LANES)):
        most = max(most, evidence[TRILL_ROW, each])
    return most


@kernel(fastmath=True)
def strongest(evidence: np.ndarray, row: int) -> float:
    most = evidence[row, IN_TUNE]
    for lane in range(IN_TUNE, IN_TUNE + LANES):
        most = max(most, evidence[row, lane])
    return float(most)


@kernel(fastmath=True)
def perfect_attack(evidence: np.ndarray, floor: float) -> float:
    """The match of a template made of just the pitches that are heard to begin."""
    square = 0.0
    for lane in range(IN_TUNE, IN_TUNE + LANES):
        square += np.square(evidence[HEARING_ROW, lane]) * (evidence[HEARING_ROW, lane] > floor)
    return np.sqrt(square)


@kernel(fastmath=True)
def judge_stillness(evidence: np.ndarray, weight: float, potentials: np.ndarray) -> None:
    """For each row, a potential below zero if nothing began at any pitch, as when the player has stopped."""
    for row in range(2, ROWS):
        potentials[row] = weight * min(strongest(evidence, row), 0.0)


@kernel(fastmath=True, forceinline=True)
def likeness(profiles: np.ndarray, node: int, evidence: np.ndarray) -> float:
    """The cosine between what sounds now and what a node expects. It minds both extra and missing notes."""
    return match(profiles, node, evidence, PROFILE)
