"""The pitch networks in PyTorch. Edit the layers and fit again: the weights' file carries them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch.nn import functional

from scorefollow.features.grid import LANES
from scorefollow.features.network import LATE_OUTPUTS, OUTPUTS, STRIDE
from scorefollow.features.spectra import CHANNELS

Grid = tuple[range, range]
"""Frames ago, and semitones up. Every pair of the two is a tap."""


@dataclass(frozen=True)
class Layer:
    width: int
    grids: tuple[Grid, ...]
    residual: bool = False
    pooled: bool = False
    """Also sees each input channel's mean over all pitches."""

    @property
    def memory(self) -> int:
        return max(frames[-1] for frames, _ in self.grids)


NOW = HERE = range(1)
NEIGHBOURS = range(-1, 2)
PARTIALS = range(-24, 37, 12), range(-5, 32, 12), range(-19, 29, 47)
"""Octaves; fifths above and the fourth below; the twelfth below and the fifth partial."""
LAYERS = (
    Layer(16, ((range(4), NEIGHBOURS),)),
    Layer(32, tuple((NOW, steps) for steps in PARTIALS), pooled=True),
    Layer(32, ((range(3), HERE),), residual=True),
    Layer(32, ((NOW, NEIGHBOURS),), residual=True),
    Layer(32, ((range(0, 7, 3), HERE),), residual=True, pooled=True),
    Layer(32, ((NOW, range(-12, 13, 12)),), residual=True),
    Layer(32, ((range(0, 15, 7), HERE),), residual=True),
    Layer(32, ((range(0, 19, 18), HERE),), residual=True, pooled=True),
    Layer(OUTPUTS, ((range(0, 5, 2), HERE),)),
)
MEMORY = sum(layer.memory for layer in LAYERS)
"""Frames before the first output."""
HINDSIGHT_LAYERS = (
    Layer(20, ((range(2), NEIGHBOURS),)),
    LAYERS[1],
    Layer(32, ((range(2), HERE),), residual=True),
    LAYERS[3],
    Layer(32, ((range(3), HERE),), residual=True, pooled=True),
    LAYERS[5],
    Layer(32, ((range(0, 5, 2), HERE),), residual=True),
    Layer(32, ((range(0, 7, 6), HERE),), residual=True, pooled=True),
    Layer(STRIDE * len(LATE_OUTPUTS), ((range(2), HERE),)),
)
"""The same, as nearly as may be in steps of STRIDE frames."""
BIAS_SHAPES = torch.cos(torch.pi * torch.arange(6)[:, None] * (torch.arange(LANES) + 0.5) / LANES)
"""A bias is a smooth function of pitch, so that it cannot learn single keys."""
INPUT_MEAN = 0.8
"""Taken off the spectra, so that the first layer starts in its working range."""


class Convolution(torch.nn.Module):
    def __init__(self, layer: Layer, inputs: int) -> None:
        super().__init__()
        self.layer, self.inputs = layer, inputs
        self.taps = [(ago, step) for frames, steps in layer.grids for ago in frames[::-1] for step in steps]
        terms = len(self.taps) * inputs
        self.weights = torch.nn.Parameter(
            torch.randn(layer.width, terms) * (0.5 if layer.residual else 1.4) / terms**0.5
        )
        self.shape = torch.nn.Parameter(torch.zeros(len(BIAS_SHAPES), layer.width))
        self.pool = torch.nn.Parameter(torch.zeros(inputs, layer.width), requires_grad=layer.pooled)
        self.kept = torch.nn.Buffer(torch.ones(layer.width, terms))
        """Zero for a weight that was pruned."""

    def centring(self) -> torch.Tensor:
        """(width, LANES): what INPUT_MEAN would add to the sums. The product does not take it off."""
        lanes = torch.arange(LANES) + torch.tensor(self.taps)[:, 1:]
        by_tap = self.weights.view(self.layer.width, -1, self.inputs).sum(dim=2)
        return INPUT_MEAN * by_tap @ ((lanes >= 0) & (lanes < LANES)).float()

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        """(clips, frames, LANES, channels). The first frames, whose past is not there, are dropped."""
        layer = self.layer
        weights = (self.weights * self.kept).to(values.dtype).view(layer.width, -1, self.inputs)
        sums = (BIAS_SHAPES.T @ self.shape).to(values.dtype)
        sizes = [len(frames) * len(steps) for frames, steps in layer.grids]
        for (frames, steps), kernel in zip(layer.grids, weights.split(sizes, dim=1), strict=True):
            margin = max(-steps[0], steps[-1])
            part = functional.conv2d(
                values[:, layer.memory - frames[-1] :].permute(0, 3, 1, 2),
                kernel.unflatten(1, (len(frames), len(steps))).permute(0, 3, 1, 2),
                padding=(0, margin),
                dilation=(frames.step, steps.step),
            )
            sums = part.permute(0, 2, 3, 1).narrow(2, margin + steps[0], LANES) + sums
        if layer.pooled:
            sums = sums + values[:, layer.memory :].mean(dim=2, keepdim=True) @ self.pool.to(values.dtype)
        return sums


class PitchModel(torch.nn.Module):
    def __init__(self, layers: tuple[Layer, ...] = LAYERS, channels: int = len(CHANNELS)) -> None:
        super().__init__()
        inputs = (channels, *(layer.width for layer in layers))
        self.stages = [Convolution(*pair) for pair in zip(layers, inputs, strict=False)]
        self._registered = torch.nn.ModuleList(self.stages)
        with torch.no_grad():
            self.stages[0].weights.mul_(2)
            self.stages[-1].weights.mul_(0.1)
            self.stages[-1].shape[0] = -5

    def forward(self, spectra: torch.Tensor) -> torch.Tensor:
        """(clips, MEMORY + frames, LANES, channels) to log odds (clips, frames, LANES, OUTPUTS)."""
        values = spectra - INPUT_MEAN
        for stage in self.stages[:-1]:
            rectified = stage(values).relu()
            values = rectified + values[:, stage.layer.memory :] if stage.layer.residual else rectified
        return self.stages[-1](values)

    @torch.no_grad()
    def as_shipped(self) -> dict[str, np.ndarray]:
        """The arrays that `PitchNetwork` reads."""
        arrays: dict[str, np.ndarray] = {}
        for index, stage in enumerate(self.stages):
            bias = (BIAS_SHAPES.T @ stage.shape).T - (0 if index else stage.centring())
            arrays |= {
                f"taps{index}": np.array(stage.taps, np.int16),
                f"weights{index}": stage.weights.T.numpy().copy(),
                f"bias{index}": bias.numpy().copy(),
                f"pool{index}": stage.pool.numpy().copy(),
                f"residual{index}": np.array(stage.layer.residual),
            }
        return arrays

    @classmethod
    @torch.no_grad()
    def from_shipped(cls, arrays: dict[str, np.ndarray], layers: tuple[Layer, ...]) -> Self:
        model = cls(layers, len(arrays["pool0"]))
        for index, stage in enumerate(model.stages):
            stage.weights[:] = torch.tensor(arrays[f"weights{index}"]).T
            stage.pool[:] = torch.tensor(arrays[f"pool{index}"])
            bias = torch.tensor(arrays[f"bias{index}"]) + (0 if index else stage.centring())
            stage.shape[:] = torch.linalg.lstsq(BIAS_SHAPES.T, bias.T).solution
        return model
