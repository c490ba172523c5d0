"""Fits the hindsight network: python -m training.fit_hindsight EXAMPLES scorefollow/features/hindsight.npz

It learns to imitate the shipped pitch network, so fit it again whenever that changes.
"""

from functools import partial
from pathlib import Path

import numpy as np
import torch

from scorefollow.features.grid import LANES
from scorefollow.features.network import LATE_OUTPUTS, STRIDE, PitchNetwork, shipped_weights
from scorefollow.features.spectra import CHANNELS

from .fit_network import Lesson, arguments, fit
from .pitch_model import BIAS_SHAPES, HINDSIGHT_LAYERS, INPUT_MEAN, PitchModel

CLIP_STEPS, MEMORY_STEPS = 80, sum(layer.memory for layer in HINDSIGHT_LAYERS)
LOSS_WEIGHTS = torch.tensor([0.5, 1, 1, 0.3] * STRIDE) / STRIDE
WIDEST_LOGIT = 5
"""Beyond this, all that counts is that the pitch surely sounds or began."""


def taught_shard(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Its spectra, and what the pitch network makes of them."""
    spectra, teacher = np.load(path)["spectra"], PitchNetwork()
    blocks = np.array_split(spectra, len(spectra) // 2000 + 1)
    heard = [
        teacher.process(block * np.float32(0.01))[:, LATE_OUTPUTS].astype(np.float16) for block in blocks
    ]
    return spectra, np.concatenate(heard)


def draw(
    random: np.random.Generator, shards: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    spectra, heard = shards[random.integers(len(shards))]
    start = random.integers(STRIDE * MEMORY_STEPS, len(spectra) - STRIDE * CLIP_STEPS)
    stop = start + STRIDE * CLIP_STEPS
    inputs = spectra[start - STRIDE * MEMORY_STEPS : stop].reshape(MEMORY_STEPS + CLIP_STEPS, -1, LANES)
    targets = heard[start:stop].reshape(CLIP_STEPS, -1, LANES).astype(np.float32)
    return inputs.transpose(0, 2, 1) * np.float32(0.01), targets.transpose(0, 2, 1)


def loss(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The decoders add up log odds, so faint ones count for more here than in a cross-entropy."""
    higher, lower = torch.maximum(logits.detach(), targets), torch.minimum(logits.detach(), targets)
    worth = higher.sigmoid().sqrt() * (WIDEST_LOGIT - lower).sigmoid()
    return worth * torch.nn.functional.smooth_l1_loss(logits, targets, reduction="none")


@torch.no_grad()
def first_model() -> PitchModel:
    """The pitch network's weights, each shared between the two steps that are nearest to its frame."""
    model, arrays = PitchModel(HINDSIGHT_LAYERS, STRIDE * len(CHANNELS)), shipped_weights()
    for index, stage in enumerate(model.stages):
        taps, weights, bias, pool = (
            torch.tensor(arrays[f"{name}{index}"]) for name in ("taps", "weights", "bias", "pool")
        )
        weights = weights.view(len(taps), -1, len(bias))
        if index == 0:
            bias += INPUT_MEAN * weights.sum(dim=(0, 1))[:, None]
        if stage is model.stages[-1]:
            kept = LATE_OUTPUTS * STRIDE
            weights, bias, pool = weights[..., kept], bias[kept], pool[:, kept]
        own = stage.weights.view(stage.layer.width, len(stage.taps), -1)[: len(bias)]
        own.zero_()
        for (ago, step), tap in zip(taps.tolist(), weights, strict=True):
            if index == 0:
                first = (STRIDE - 1 - ago % STRIDE) * len(CHANNELS)
                own[:, stage.taps.index((ago // STRIDE, step)), first : first + len(CHANNELS)] = tap.T
                continue
            spacing = stage.layer.grids[0][0].step
            shares = torch.tensor(
                [max(1 - abs(ago / STRIDE - at) / spacing, 0) * (up == step) for at, up in stage.taps]
            )
            own[..., : len(tap)] += tap.T[:, None] * (shares / shares.sum())[:, None]
        stage.shape[:, : len(bias)] = torch.linalg.lstsq(BIAS_SHAPES.T, bias.T).solution
        stage.pool[: len(pool), : len(bias)] = pool
    return model


def main() -> None:
    args = arguments(__doc__, 10_000)
    shards = [taught_shard(path) for path in sorted(args.examples.glob("*.npz"))]
    lesson = Lesson(partial(draw, shards=shards), loss, LOSS_WEIGHTS, (0.004, 0.002))
    torch.manual_seed(0)
    fit(first_model(), lesson, args.steps, args.output, args.examples / "hindsight.pt", args.precision)


if __name__ == "__main__":
    main()
