"""Fits the hindsight network: python -m training.fit_hindsight EXAMPLES OUTPUT --teacher DENSE.npz

It learns to imitate the pitch network, so fit it again whenever that changes.
"""

from pathlib import Path

import numpy as np
import torch

from scorefollow.features.network import LATE_OUTPUTS, STRIDE
from scorefollow.features.spectra import CHANNELS

from .fit_network import fit, parser
from .imitation import imitation
from .pitch_model import BIAS_SHAPES, HINDSIGHT_LAYERS, PitchModel


@torch.no_grad()
def first_model(arrays: dict[str, np.ndarray]) -> PitchModel:
    """The pitch network's weights, each shared between the two steps that are nearest to its frame."""
    model = PitchModel(HINDSIGHT_LAYERS, STRIDE * len(CHANNELS))
    for index, stage in enumerate(model.stages):
        taps, weights, bias, pool = (
            torch.tensor(arrays[f"{name}{index}"]) for name in ("taps", "weights", "bias", "pool")
        )
        weights = weights.view(len(taps), -1, len(bias))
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
        if index == 0:
            bias += stage.centring()[: len(bias)]
        stage.shape[:, : len(bias)] = torch.linalg.lstsq(BIAS_SHAPES.T, bias.T).solution
        stage.pool[: len(pool), : len(bias)] = pool
    return model


def main() -> None:
    options = parser(__doc__, 10_000)
    options.add_argument("--teacher", type=Path, required=True, help="from training.fit_network")
    args = options.parse_args()
    teacher = dict(np.load(args.teacher))
    lesson = imitation(args.examples, teacher, hindsight=True)
    torch.manual_seed(0)
    model = first_model(teacher)
    fit(model, lesson, args.steps, args.output, args.examples / "hindsight.pt", args.precision)


if __name__ == "__main__":
    main()
