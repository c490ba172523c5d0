"""Fits the pitch network: python -m training.fit_network EXAMPLES DENSE.npz

It needs the `training` extra. Each report saves a checkpoint in EXAMPLES, from which a later run goes on.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from scorefollow.features.evidence import attack_shares
from scorefollow.features.network import FRESH, OUTPUTS, SOUNDING

from .pitch_model import MEMORY, PitchModel

Shard = dict[str, np.ndarray]
CLIPS, CLIP_FRAMES, HISTORY = 4, 190, 26
"""In a step; judged in each clip; frames for which an onset stays in the targets."""
LOSS_WEIGHTS = torch.tensor([0.3, 1.5, 2, 2, 1.5, 1.5, 1.5, 1.2, 0.4])
REPORT_STEPS = 1000


@dataclass(frozen=True)
class Lesson:
    draw: Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]]
    """A clip's inputs and targets."""
    loss: Callable[[torch.Tensor, torch.Tensor], torch.Tensor]
    """Of each of the log odds against its target; `weights` has the worth of each output."""
    weights: torch.Tensor
    rates: tuple[float, float] = 0.009, 0.003
    """The fastest, for the weights and for the biases."""


@cache
def _age_filters(frames: int) -> np.ndarray:
    """(OUTPUTS, frames, HISTORY + frames): from a roll of onsets to each output's target."""
    age = np.arange(frames)[:, None] + HISTORY - np.arange(HISTORY + frames)
    filters = np.zeros((OUTPUTS, *age.shape), np.float32)
    filters[1:FRESH] = attack_shares(age)
    filters[FRESH] = np.clip((HISTORY - age) / 10, 0, 1) * (age >= 2)
    return filters


def labels(shard: Shard, start: int, stop: int) -> np.ndarray:
    """(frames, OUTPUTS, LANES): what was played."""
    onsets = shard["onsets"][start - HISTORY : stop] / np.float32(255)
    played = np.minimum(_age_filters(stop - start) @ onsets, 1)
    played[SOUNDING] = shard["sounding"][start:stop]
    return np.asarray(played).transpose(1, 0, 2)


def draw(random: np.random.Generator, shards: list[Shard]) -> tuple[np.ndarray, np.ndarray]:
    """A clip's spectra and targets, each (frames, LANES, channels)."""
    shard = shards[random.integers(len(shards))]
    start = int(random.integers(max(HISTORY, MEMORY), len(shard["spectra"]) - CLIP_FRAMES))
    stop = start + CLIP_FRAMES
    spectra = shard["spectra"][start - MEMORY : stop] * np.float32(0.01)
    return spectra.transpose(0, 2, 1), labels(shard, start, stop).transpose(0, 2, 1)


def batch(lesson: Lesson, seed: int) -> list[torch.Tensor]:
    """Inputs and targets."""
    random = np.random.default_rng(seed)
    clips = zip(*(lesson.draw(random) for _ in range(CLIPS)), strict=True)
    return [torch.from_numpy(np.stack(each)).contiguous() for each in clips]


def fit(
    model: PitchModel,
    lesson: Lesson,
    steps: int,
    output: Path,
    checkpoint: Path,
    precision: torch.dtype,
    before_step: Callable[[int], None] = lambda step: None,
) -> None:
    done, losses = 0, []
    # Muon takes equal steps in every direction of a layer, and learns far faster here than Adam alone.
    optimisers = (
        torch.optim.Muon([stage.weights for stage in model.stages], weight_decay=0.01, momentum=0.93),
        torch.optim.Adam([each for stage in model.stages for each in (stage.shape, stage.pool)]),
    )
    saved: list[Any] = [model, *optimisers]
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for part, state in zip(saved, states, strict=True):
            part.load_state_dict(state)
    for step in range(done + 1, steps + 1):
        before_step(step)
        inputs, targets = batch(lesson, step)
        logits = model(inputs.to(precision)).float()
        loss = lesson.loss(logits, targets).flatten(0, 2).mean(dim=0)
        (100 * loss @ lesson.weights).backward()
        losses.append(loss.detach().numpy())
        rate = min(step / 100, 1, 1.2 * (1 - step / steps) + 0.01)
        for optimiser, fastest in zip(optimisers, lesson.rates, strict=True):
            optimiser.param_groups[0]["lr"] = rate * fastest
            optimiser.step()
            optimiser.zero_grad()
        for stage in model.stages:
            stage.weights.data *= stage.kept
        if step % REPORT_STEPS == 0 or step == steps:
            print(step, np.round(1000 * np.mean(losses, axis=0), 2), flush=True)
            losses = []
            np.savez_compressed(output, allow_pickle=False, **model.as_shipped())
            torch.save([step, *(part.state_dict() for part in saved)], checkpoint)


def parser(description: str | None, steps: int) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("examples", type=Path)
    options.add_argument("output", type=Path)
    options.add_argument("--steps", type=int, default=steps)
    options.add_argument(
        "--bfloat16",
        action="store_const",
        dest="precision",
        const=torch.bfloat16,
        default=torch.float32,
        help="twice as fast on a processor that has it",
    )
    return options


def main() -> None:
    args = parser(__doc__, 24_000).parse_args()
    shards = [dict(np.load(path)) for path in sorted(args.examples.glob("*.npz"))]
    loss = partial(binary_cross_entropy_with_logits, reduction="none")
    lesson = Lesson(partial(draw, shards=shards), loss, LOSS_WEIGHTS)
    torch.manual_seed(0)
    fit(PitchModel(), lesson, args.steps, args.output, args.examples / "checkpoint.pt", args.precision)


if __name__ == "__main__":
    main()
