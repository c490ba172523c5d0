"""Lessons in which a network learns to give the log odds of another."""

from functools import partial
from pathlib import Path

import numpy as np
import torch

from scorefollow.features.grid import LANES
from scorefollow.features.network import LATE_OUTPUTS, OUTPUTS, STRIDE, PitchNetwork

from .fit_network import Lesson
from .pitch_model import HINDSIGHT_LAYERS, MEMORY

Taught = tuple[np.ndarray, np.ndarray]
"""A shard's spectra, and what the teacher makes of them."""
CLIP_FRAMES = 240
OUTPUT_WEIGHTS = torch.tensor([0.5, 1, 1, 1, 1, 1, 1, 1, 0.3])
WIDEST_LOGIT = 5
"""Beyond this, all that counts is that the pitch surely sounds or began."""


def _taught(path: Path, teacher: PitchNetwork, outputs: list[int]) -> Taught:
    spectra = np.load(path)["spectra"]
    blocks = np.array_split(spectra, len(spectra) // 2000 + 1)
    heard = [teacher.process(block * np.float32(0.01))[:, outputs].astype(np.float16) for block in blocks]
    return spectra, np.concatenate(heard)


def _draw(
    random: np.random.Generator, shards: list[Taught], stride: int, memory: int
) -> tuple[np.ndarray, np.ndarray]:
    spectra, heard = shards[random.integers(len(shards))]
    start, steps = random.integers(stride * memory, len(spectra) - CLIP_FRAMES), CLIP_FRAMES // stride
    inputs = spectra[start - stride * memory : start + CLIP_FRAMES].reshape(memory + steps, -1, LANES)
    targets = heard[start : start + CLIP_FRAMES].reshape(steps, -1, LANES).astype(np.float32)
    return inputs.transpose(0, 2, 1) * np.float32(0.01), targets.transpose(0, 2, 1)


def worth(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The decoders add up log odds, so faint ones count for more here than in a cross-entropy."""
    higher, lower = torch.maximum(logits.detach(), targets), torch.minimum(logits.detach(), targets)
    return higher.sigmoid().sqrt() * (WIDEST_LOGIT - lower).sigmoid()


def _loss(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    return worth(logits, targets) * torch.nn.functional.smooth_l1_loss(logits, targets, reduction="none")


def imitation(examples: Path, teacher: dict[str, np.ndarray], hindsight: bool) -> Lesson:
    outputs, stride = (LATE_OUTPUTS, STRIDE) if hindsight else (list(range(OUTPUTS)), 1)
    memory = sum(layer.memory for layer in HINDSIGHT_LAYERS) if hindsight else MEMORY
    network = PitchNetwork(teacher)
    shards = [_taught(path, network, outputs) for path in sorted(examples.glob("*.npz"))]
    draw = partial(_draw, shards=shards, stride=stride, memory=memory)
    return Lesson(draw, _loss, OUTPUT_WEIGHTS[outputs].repeat(stride) / stride, (0.004, 0.002))
