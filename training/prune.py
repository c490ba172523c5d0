"""Thins a network: python -m training.prune EXAMPLES OUTPUT --teacher DENSE.npz [--hindsight DENSE.npz]

The product skips each block of weights, from two inputs to two outputs, that is all zero. The blocks that
matter least go a few at a time, and the rest make up for them, by Hassibi and Stork's optimal brain surgeon.
All the while it learns to imitate the teacher.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from scorefollow.features.grid import LANES

from .fit_network import Lesson, batch, fit, parser
from .imitation import imitation, worth
from .pitch_model import HINDSIGHT_LAYERS, LAYERS, Convolution, PitchModel

ROUNDS, PRUNING_STEPS = 20, 2200
"""Or half of the steps, if that is less. In the rest, the network recovers."""
BATCHES, SAMPLES = 8, 500
"""Over which the curvature is measured; and the places in each for one output."""
DAMPING = 0.003


def _slopes(model: PitchModel, lesson: Lesson, seed: int) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """Each layer's inputs; and slopes at its sums, whose squares are on average the loss's curvature."""
    seen = list[tuple[torch.Tensor, torch.Tensor]]()
    hooks = [
        stage.register_forward_hook(lambda _, given, sums: seen.append((given[0], sums)))
        for stage in model.stages
    ]
    inputs, targets = batch(lesson, seed)
    logits = model(inputs)
    for hook in hooks:
        hook.remove()
    shaken = logits * (worth(logits, targets) * lesson.weights).sqrt() * torch.randn_like(logits)
    slopes = torch.autograd.grad(shaken.sum(), [sums for _, sums in seen])
    return zip((values.detach() for values, _ in seen), slopes, strict=True)


def _curvature(stage: Convolution, values: torch.Tensor, slopes: torch.Tensor) -> torch.Tensor:
    """(outputs, terms + 1, terms + 1), where the last term is the bias."""
    squares = slopes.flatten(0, 2).T.square() + 1e-30
    places = torch.multinomial(squares, SAMPLES, replacement=True)[..., None]
    (clips, frames, lanes), (ago, step) = (
        torch.unravel_index(places, slopes.shape[:3]),
        torch.tensor(stage.taps).T,
    )
    frames, lanes = frames + stage.layer.memory - ago, lanes + step
    terms = values[clips, frames, lanes % LANES] * ((lanes >= 0) & (lanes < LANES))[..., None]
    terms = torch.nn.functional.pad(terms.flatten(2), (0, 1), value=1)
    return (terms.mT @ terms).double() * squares.sum(dim=1)[:, None, None]


class OutputPair:
    """Two outputs of a layer, or its odd one."""

    def __init__(self, stage: Convolution, first: int, curvature: torch.Tensor) -> None:
        own = slice(first, first + 2)
        self.weights, self.bias, self.kept = stage.weights[own], stage.shape[0, own], stage.kept[own]
        free = torch.nn.functional.pad(self.kept[0], (0, 1), value=1)
        damping = DAMPING * curvature[own].diagonal(dim1=1, dim2=2).mean(dim=1) + 1e-9
        damped = curvature[own] * free * free[:, None] + damping[:, None, None] * torch.eye(len(free))
        self.inverse = torch.cholesky_inverse(torch.linalg.cholesky(damped))
        self._find_cheapest()

    def _find_cheapest(self) -> None:
        blocks = self.inverse[:, :-1, :-1].unflatten(1, (-1, 2)).unflatten(3, (-1, 2))
        gone = self.kept[0, ::2] == 0
        own = blocks.diagonal(dim1=1, dim2=3).permute(0, 3, 1, 2) + gone[:, None, None] * torch.eye(2)
        weights = self.weights.unflatten(1, (-1, 2)).double()
        costs = (weights * torch.linalg.solve(own, weights)).sum(dim=(0, 2)).masked_fill(gone, torch.inf)
        self.cost, self.cheapest = float(costs.min()), 2 * int(costs.argmin())

    def remove_cheapest(self) -> None:
        block = slice(self.cheapest, self.cheapest + 2)
        shares = self.inverse[:, :, block] @ self.inverse[:, block, block].inverse()
        change = (shares @ self.weights[:, block, None].double())[..., 0]
        self.inverse -= shares @ self.inverse[:, block]
        self.kept[:, block] = 0
        self.weights.sub_(change[:, :-1]).mul_(self.kept)
        self.bias -= change[:, -1]
        self._find_cheapest()


def thin(model: PitchModel, lesson: Lesson, share: float, seed: int) -> None:
    """Leaves that share of all the blocks."""
    measured = [
        [_curvature(stage, *pair) for stage, pair in zip(model.stages, slopes, strict=True)]
        for slopes in (_slopes(model, lesson, seed + index) for index in range(BATCHES))
    ]
    curvatures = [torch.stack(each).sum(dim=0) for each in zip(*measured, strict=True)]
    with torch.no_grad():
        pairs = [
            OutputPair(stage, first, curvature)
            for stage, curvature in zip(model.stages, curvatures, strict=True)
            for first in range(0, stage.layer.width, 2)
        ]
        blocks = torch.cat([pair.kept[0, ::2] for pair in pairs])
        for _ in range(int(blocks.sum()) - round(share * len(blocks))):
            min(pairs, key=lambda pair: pair.cost).remove_cheapest()


def main() -> None:
    options = parser(__doc__, 4400)
    options.add_argument("--teacher", type=Path, required=True, help="from training.fit_network")
    options.add_argument("--hindsight", type=Path, help="from training.fit_hindsight; thin this instead")
    options.add_argument("--keep", type=float, default=0.45, help="the share of the weights")
    options.add_argument("--truth", type=float, default=0, help="the labels' weight against the teacher")
    options.add_argument("--start", type=Path, help="a thinned network, whose lost blocks may grow again")
    args = options.parse_args()
    lesson = imitation(args.examples, dict(np.load(args.teacher)), bool(args.hindsight), args.truth)
    torch.manual_seed(0)
    arrays = dict(np.load(args.start or args.hindsight or args.teacher))
    model = PitchModel.from_shipped(arrays, HINDSIGHT_LAYERS if args.hindsight else LAYERS)
    interval = max(min(PRUNING_STEPS, args.steps // 2) // ROUNDS, 1)

    def before(step: int) -> None:
        done, rest = divmod(step - 1, interval)
        if rest == 0 and done < ROUNDS:
            share = args.keep + (1 - args.keep) * (1 - (done + 1) / ROUNDS) ** 3
            thin(model, lesson, share, args.steps + BATCHES * step)

    checkpoint = args.examples / f"pruned-{args.output.stem}.pt"
    fit(model, lesson, args.steps, args.output, checkpoint, args.precision, before)


if __name__ == "__main__":
    main()
