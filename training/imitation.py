"""Lessons in which a network learns to give the log odds of another, and to hear what was played."""

from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from scorefollow.features.grid import LANES
from scorefollow.features.network import LATE_OUTPUTS, OUTPUTS, STRIDE, PitchNetwork

from .fit_network import LOSS_WEIGHTS, Lesson, Shard, labels
from .pitch_model import HINDSIGHT_LAYERS, MEMORY

CLIP_FRAMES = 240
OUTPUT_WEIGHTS = torch.tensor([0.5, 1, 1, 1, 1, 1, 1, 1, 0.3])
WIDEST_LOGIT = 5
"""Beyond this, all that counts is that the pitch surely sounds or began."""


def _taught(path: Path, teacher: PitchNetwork, outputs: list[int]) -> Shard:
    shard = dict(np.load(path))
    blocks = np.array_split(shard["spectra"], len(shard["spectra"]) // 2000 + 1)
    heard = [teacher.process(block * np.float32(0.01))[:, outputs].astype(np.float16) for block in blocks]
    return shard | {"heard": np.concatenate(heard)}


def _draw(
    random: np.random.Generator, shards: list[Shard], outputs: list[int], stride: int, memory: int
) -> tuple[np.ndarray, np.ndarray]:
    """The targets are the teacher's log odds, and then the labels."""
    shard = shards[random.integers(len(shards))]
    start = int(random.integers(stride * memory, len(shard["spectra"]) - CLIP_FRAMES))
    stop, steps = start + CLIP_FRAMES, CLIP_FRAMES // stride
    inputs = shard["spectra"][start - stride * memory : stop].reshape(memory + steps, -1, LANES)
    both = shard["heard"][start:stop], labels(shard, start, stop)[:, outputs]
    targets = np.concatenate([each.reshape(steps, -1, LANES) for each in both], axis=1, dtype=np.float32)
    return inputs.transpose(0, 2, 1) * np.float32(0.01), targets.transpose(0, 2, 1)


def worth(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The decoders add up log odds, so faint ones count for more here than in a cross-entropy."""
    own, heard = logits.detach(), targets[..., : logits.shape[-1]]
    return torch.maximum(own, heard).sigmoid().sqrt() * (WIDEST_LOGIT - torch.minimum(own, heard)).sigmoid()


def _loss(logits: torch.Tensor, targets: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    heard, played = targets.chunk(2, dim=-1)
    astray = worth(logits, targets) * functional.smooth_l1_loss(logits, heard, reduction="none")
    return astray + truth * functional.binary_cross_entropy_with_logits(logits, played, reduction="none")


def imitation(examples: Path, teacher: dict[str, np.ndarray], hindsight: bool, truth: float = 0) -> Lesson:
    """`truth` is the weight of the labels against the teacher."""
    outputs, stride = (LATE_OUTPUTS, STRIDE) if hindsight else (list(range(OUTPUTS)), 1)
    memory = sum(layer.memory for layer in HINDSIGHT_LAYERS) if hindsight else MEMORY
    network = PitchNetwork(teacher)
    shards = [_taught(path, network, outputs) for path in sorted(examples.glob("*.npz"))]
    draw = partial(_draw, shards=shards, outputs=outputs, stride=stride, memory=memory)
    loss = partial(_loss, truth=truth * (LOSS_WEIGHTS / OUTPUT_WEIGHTS)[outputs].repeat(stride))
    return Lesson(draw, loss, OUTPUT_WEIGHTS[outputs].repeat(stride) / stride, (0.004, 0.002))
