"""A small causal network that hears which pitches sound and which have just begun.

Every layer is a convolution over past frames and neighbouring pitches, the same for each pitch but for its
bias, so what it learns in one key holds in all. `training/` makes its weights.
"""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels import given, kernel
from ..records import records
from .grid import ATTACK_AGES, LANES
from .simd import aligned_zeros
from .tiles import BLOCK_WORDS, LARGEST, TILE_LANES, WEIGHT_BITS, tile

MARGIN = 48
"""Zero lanes between rows, which taps beyond either end of the pitch range read."""
ROW = LANES + MARGIN
ZEROS = MARGIN
"""A row of the memory that is never written."""
INPUT_BITS, HIDDEN_BITS, LAST_BITS = 11, 8, 6
"""After the binary point, in what the first, a hidden and the last layer are given. So activations stop at
16, 128 and 512, over twice the most that the shipped weights reach on music, clicks or noise."""
INPUT_SCALE, OUTPUT_UNIT = np.float32(2**INPUT_BITS), np.float32(0.5**HIDDEN_BITS)

SOUNDING, FRESH = 0, 1 + len(ATTACK_AGES)
"""Outputs: the pitch sounds; it began at each of ATTACK_AGES; it began in the last quarter second."""
OUTPUTS = FRESH + 1
STRIDE, LATE_OUTPUTS = 3, [SOUNDING, FRESH - 2, FRESH - 1, FRESH]
"""For `HindsightNetwork`: the frames in a step, and the outputs that it gives for each."""


class Placed:
    """Where a layer lies in the flat arrays."""

    pairs: int
    """Of input channels. Each has a row of words."""
    start: int
    """Of its inputs in the memory, which holds `depth` frames of them."""
    depth: int
    first_tap: int
    taps: int
    first_span: int
    spans: int
    """One for each pair of outputs."""
    first_pool: int
    """Or -1."""
    residual: bool
    coarser: int
    """By how many bits its outputs are, than its inputs."""


class _Layers(NamedTuple):
    plan: np.ndarray
    """The last only holds the outputs."""
    taps: np.ndarray
    spans: np.ndarray
    """Where a pair of outputs begins in `values`, and how many blocks it has."""
    values: np.ndarray
    pools: np.ndarray


class _Past(NamedTuple):
    memory: np.ndarray
    frame: np.ndarray
    """The number of the next, alone."""
    pooled: np.ndarray
    shared: np.ndarray
    offsets: np.ndarray
    """These three are room to work in."""


def _new_past(plan: np.ndarray) -> _Past:
    widest = 2 * plan["spans"].max()
    return _Past(
        memory=aligned_zeros(plan["start"][-1] + plan["pairs"][-1] * ROW, dtype=np.int32),
        frame=np.zeros(1, np.int64),
        pooled=np.empty(widest, np.float32),
        shared=np.empty(widest, np.int32),
        offsets=np.empty((plan["taps"] * plan["pairs"]).max(), np.int64),
    )


def _whole(values: NDArray[np.float32], bits: int) -> NDArray[np.int16]:
    whole = np.rint(values * 2**bits)
    if abs(whole).max() > LARGEST:
        raise ValueError(f"these weights of the network must lie within {LARGEST / 2**bits:.0f} of zero")
    return whole.astype(np.int16)


def _packed(weights: NDArray[np.int16], bias: NDArray[np.int16]) -> list[NDArray[np.int32]]:
    """For each pair of outputs, its biases and those of its blocks that are not all zero."""
    terms = len(weights) // 2
    words = (
        weights.reshape(terms, 2, -1, 2).transpose(2, 0, 3, 1).ravel().view(np.int32).reshape(-1, terms, 2)
    )
    blocks = np.insert(words, 0, np.arange(terms), axis=2)
    biases = bias.ravel().view(np.int32).reshape(LANES, -1).T
    return [np.append(first, own[own[:, 1:].any(axis=1)]) for first, own in zip(biases, blocks, strict=True)]


def _laid_out(arrays: Mapping[str, np.ndarray]) -> _Layers:
    taps = [arrays[f"taps{index}"] for index in range(sum(name.startswith("taps") for name in arrays))]
    plan, values, pools = records(Placed, len(taps) + 1), list[np.ndarray](), list[np.ndarray]()
    bits, start = (INPUT_BITS, *[HIDDEN_BITS] * (len(taps) - 2), LAST_BITS, HIDDEN_BITS), MARGIN + ROW
    for index, own in enumerate(taps):
        weights, bias, pool = (
            np.column_stack([each, np.zeros((len(each), each.shape[1] % 2), np.float32)])
            for each in (arrays[f"weights{index}"], arrays[f"bias{index}"].T, arrays[f"pool{index}"])
        )
        packed = _packed(_whole(weights, WEIGHT_BITS), _whole(bias, bits[index + 1]))
        pairs, depth = len(pool) // 2, int(own[:, 0].max()) + 1
        counts = sum(map(len, taps[:index])), len(own), len(values), len(packed)
        first_pool, coarser = sum(map(len, pools)) if pool.any() else -1, bits[index] - bits[index + 1]
        plan[index] = pairs, start, depth, *counts, first_pool, arrays[f"residual{index}"], coarser
        values += packed
        pools.append(pool.ravel() * (2**WEIGHT_BITS / LANES))
        start += depth * pairs * ROW
    plan["pairs"][-1], plan["start"][-1], plan["depth"][-1] = len(packed), start, 1
    sizes = np.array([len(each) for each in values])
    spans = np.column_stack([sizes.cumsum() - sizes, (sizes - LANES) // BLOCK_WORDS])
    flat = np.concatenate(values), np.concatenate(pools, dtype=np.float32)
    return _Layers(plan, np.concatenate(taps, dtype=np.int64), spans, *flat)


def shipped_weights(name: str = "network.npz") -> dict[str, np.ndarray]:
    with Path(__file__).with_name(name).open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


_shipped = cache(shipped_weights)


class PitchNetwork:
    """`arrays` has these for layer i: `taps{i}`, pairs of frames ago and semitones up; `residual{i}`;
    `weights{i}` (taps x inputs, width); `bias{i}` (width, LANES); `pool{i}`, for each input's mean.

    Where the weights from a pair of inputs to a pair of outputs are all zero, they cost no time.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray] | None = None) -> None:
        arrays = arrays or _shipped()
        layers = _laid_out(arrays)
        self._outputs = len(arrays[f"bias{len(layers.plan) - 2}"])
        self._run = given(_run, layers, _new_past(layers.plan))

    def process(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        """Compressed spectra (frames, channels, LANES) to log odds (frames, outputs, LANES)."""
        self._run(inputs, logits := self.room_for(len(inputs)), len(inputs))
        return logits

    def room_for(self, frames: int) -> NDArray[np.float32]:
        return np.empty((frames, self._outputs, LANES), np.float32)

    def between(self, inputs: NDArray[np.float32], logits: NDArray[np.float32]) -> Callable[[int], None]:
        """Takes so many of the first frames."""
        return self._run.counted(inputs, logits)


class HindsightNetwork(PitchNetwork):
    """Imitates the LATE_OUTPUTS, which are all that an alignment needs, for under half the work.

    It takes STRIDE frames as one, so give it a multiple of that.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray] | None = None) -> None:
        super().__init__(arrays or _shipped("hindsight.npz"))

    def process(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        steps = inputs.reshape(len(inputs) // STRIDE, STRIDE * inputs.shape[1], LANES)
        return super().process(steps).reshape(len(inputs), len(LATE_OUTPUTS), LANES)


@kernel(fastmath=False)
def _pool(layer: Placed, memory: np.ndarray, source: int, pools: np.ndarray, sums: np.ndarray) -> None:
    """What the inputs' means over all lanes add to each output. No activation is below zero."""
    at = np.uint64  # unsigned indices spare the loops a test for negative ones
    width = 2 * layer.spans
    for out in range(width):
        sums[out] = 0
    for pair in range(layer.pairs if layer.first_pool >= 0 else 0):
        low = high = np.int32(0)
        for lane in range(LANES):
            word = memory[at(source + pair * ROW + lane)]
            low, high = np.int32(low + np.int32(word & LARGEST)), np.int32(high + np.int32(word >> 16))
        first = layer.first_pool + 2 * pair * width
        for out in range(width):
            sums[out] += pools[at(first + out)] * np.float32(low) + pools[
                at(first + width + out)
            ] * np.float32(high)


@kernel(fastmath=True, forceinline=True)
def _activation(value: np.float32) -> np.int32:
    return np.int32(min(max(value * INPUT_SCALE, np.float32(0)), np.float32(LARGEST - 1)) + np.float32(0.5))


@kernel(forceinline=True)
def _place(layer: Placed, frame: int) -> int:
    """Of that frame's inputs in the memory. It may be up to `depth` before the first."""
    return layer.start + (frame + layer.depth) % layer.depth * layer.pairs * ROW


@kernel(fastmath=True, error_model="numpy", allocates=False)
def _run(layers: _Layers, past: _Past, inputs: np.ndarray, logits: np.ndarray, frames: int) -> None:
    plan, taps, spans, values, pools = layers.plan, layers.taps, layers.spans, layers.values, layers.pools
    memory, pooled, shared, offsets, at = past.memory, past.pooled, past.shared, past.offsets, np.uint64
    for frame in range(frames):
        now = past.frame[0]
        past.frame[0] += 1
        source = _place(plan[0], now)
        for pair in range(plan[0].pairs):
            for lane in range(LANES):
                low, high = inputs[frame, 2 * pair, lane], inputs[frame, 2 * pair + 1, lane]
                memory[at(source + pair * ROW + lane)] = _activation(low) | _activation(high) << 16
        for index in range(len(plan) - 1):
            layer, target = plan[index], _place(plan[index + 1], now)
            for tap in range(layer.taps):
                first = _place(layer, now - taps[layer.first_tap + tap, 0]) + taps[layer.first_tap + tap, 1]
                for pair in range(layer.pairs):
                    offsets[at(tap * layer.pairs + pair)] = first + pair * ROW
            _pool(layer, memory, source, pools, pooled)
            coarser, floor = layer.coarser, 0 if index < len(plan) - 2 else -LARGEST
            for out in range(2 * layer.spans):
                shared[out] = np.int32(pooled[out]) + (1 << WEIGHT_BITS + coarser - 1)  # for rounding
            for lane in range(0, LANES, TILE_LANES):
                for pair in range(layer.spans):
                    first, count = (
                        spans[at(layer.first_span + pair), 0],
                        spans[at(layer.first_span + pair), 1],
                    )
                    skipped, row = source + pair * ROW if layer.residual else ZEROS, target + pair * ROW
                    tile(
                        memory,
                        offsets,
                        values,
                        shared,
                        lane,
                        2 * pair,
                        first,
                        count,
                        skipped,
                        row,
                        coarser,
                        floor,
                    )
            source = target
        for out in range(logits.shape[1]):
            for lane in range(LANES):
                word = np.int32(memory[at(source + out // 2 * ROW + lane)] << np.int32(16 - out % 2 * 16))
                logits[frame, out, lane] = np.float32(np.int32(word >> 16)) * OUTPUT_UNIT
