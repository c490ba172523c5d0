"""A small causal network that hears which pitches sound and which have just begun.

Every layer is a convolution over past frames and neighbouring pitches, the same for each pitch but for its
bias, so what it learns in one key holds in all. `training/` makes its weights.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels import given, kernel
from ..records import records
from ..two_cores import both
from .grid import ATTACK_AGES, LANES
from .simd import aligned_zeros
from .tiles import LARGEST, TILE_LANES, WEIGHT_BITS, hidden_tile, last_tile

MARGIN = 48
"""Zero lanes between rows, which taps beyond either end of the pitch range read."""
ROW = LANES + MARGIN
ZEROS = MARGIN
"""A row of the memory that is never written."""
INPUT_BITS, HIDDEN_BITS, LAST_BITS = 11, 8, 6
"""After the binary point, in what the first, a hidden and the last layer are given. So activations stop at
16, 128 and 512, over twice the most that the shipped weights reach on music, clicks or noise."""
INPUT_SCALE, LAST_UNIT = np.float32(2**INPUT_BITS), np.float32(0.5 ** (LAST_BITS + WEIGHT_BITS))

SOUNDING, FRESH = 0, 1 + len(ATTACK_AGES)
"""Outputs: the pitch sounds; it began at each of ATTACK_AGES; it began in the last quarter second."""
OUTPUTS = FRESH + 1
STRIDE, LATE_OUTPUTS = 3, [SOUNDING, FRESH - 2, FRESH - 1, FRESH]
"""For `HindsightNetwork`: the frames in a step, and the outputs that it gives for each."""
WORTH_PARTING = 5
"""Times as many frames as it looks back. A live block is far shorter, and starts no thread."""


class Placed:
    """Where a layer lies in the flat arrays."""

    pairs: int
    """Of input channels. Each has a row of words."""
    width: int
    start: int
    """Of its inputs in the memory, which holds `depth` frames of them."""
    depth: int
    first_term: int
    terms: int
    first_value: int
    """Its bias, and then its weights."""
    first_pool: int
    """Or -1."""
    residual: bool
    coarser: int
    """By how many bits its outputs are, than its inputs."""


class _Layers(NamedTuple):
    plan: np.ndarray
    offsets: np.ndarray
    values: np.ndarray
    pools: np.ndarray


class _Past(NamedTuple):
    memory: np.ndarray
    frame: np.ndarray
    """The number of the next, alone."""
    pooled: np.ndarray
    shared: np.ndarray
    sums: np.ndarray
    """These three are room to work in."""


def _new_past(size: int, widest: int) -> _Past:
    return _Past(
        memory=aligned_zeros(size, dtype=np.int32),
        frame=np.zeros(1, np.int64),
        pooled=np.empty(widest, np.float32),
        shared=np.empty(widest, np.int32),
        sums=aligned_zeros(widest, LANES, dtype=np.int32),
    )


def _paired(weights: NDArray[np.float32]) -> NDArray[np.int32]:
    """(terms, outputs) as words, by pair of outputs, then pair of terms, then output."""
    whole = np.rint(weights * 2**WEIGHT_BITS)
    if abs(whole).max() > LARGEST:
        raise ValueError(f"the network's weights must lie within {LARGEST / 2**WEIGHT_BITS:.0f} of zero")
    pairs = whole.astype(np.int16).reshape(len(weights) // 2, 2, -1, 2).transpose(2, 0, 3, 1)
    return pairs.ravel().view(np.int32)


def shipped_weights(name: str = "network.npz") -> dict[str, np.ndarray]:
    with Path(__file__).with_name(name).open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


_shipped = cache(shipped_weights)


class PitchNetwork:
    """`arrays` has these for layer i: `taps{i}`, pairs of frames ago and semitones up; `residual{i}`;
    `weights{i}` (taps x inputs, width); `bias{i}` (width, LANES); `pool{i}`, for each input's mean."""

    def __init__(self, arrays: Mapping[str, np.ndarray] | None = None) -> None:
        arrays = arrays or _shipped()
        taps = [arrays[f"taps{index}"] for index in range(sum(name.startswith("taps") for name in arrays))]
        depths = [1 << int(each[:, 0].max()).bit_length() for each in taps]
        plan, offsets, values, pools = list[tuple](), [], list[np.ndarray](), list[np.ndarray]()
        start, term = MARGIN + ROW, 0
        phase = np.arange(max(depths))[:, None, None]
        bits = INPUT_BITS, *[HIDDEN_BITS] * (len(depths) - 2), LAST_BITS, LAST_BITS
        for index, depth in enumerate(depths):
            coarser = bits[index] - bits[index + 1]
            weights, bias, pool = (
                np.pad(each, ((0, 0), (0, each.shape[1] % 2)))
                for each in (arrays[f"weights{index}"], arrays[f"bias{index}"].T, arrays[f"pool{index}"])
            )
            pairs, width, terms = len(pool) // 2, pool.shape[1], len(weights) // 2
            ago, step = taps[index].astype(np.int64).T[:, None, :, None]
            rows = (phase - ago) % depth * pairs + np.arange(pairs)
            offsets.append((start + rows * ROW + step).reshape(len(phase), -1))
            firsts = sum(map(len, values)), sum(map(len, pools)) if pool.any() else -1
            plan.append(
                (pairs, width, start, depth, term, terms, *firsts, arrays[f"residual{index}"], coarser)
            )
            rounding = 2 ** (WEIGHT_BITS + coarser - 1) * (index < len(depths) - 1)
            bias = np.rint(bias.T.ravel() * 2 ** (bits[index] + WEIGHT_BITS)).astype(np.int32) + rounding
            values += bias, _paired(weights)
            pools.append(pool.ravel() * (2**WEIGHT_BITS / LANES))
            start, term = start + depth * pairs * ROW, term + terms
        placed, all_values = records(Placed, len(plan)), aligned_zeros(sum(map(len, values)), dtype=np.int32)
        placed[:], all_values[:] = plan, np.concatenate(values)
        layers = _Layers(
            placed, np.concatenate(offsets, axis=1), all_values, np.concatenate(pools, dtype=np.float32)
        )
        self._outputs = len(arrays[f"bias{len(taps) - 1}"])
        self._reach = sum(int(each[:, 0].max()) for each in taps)
        self._past, self._second_past = (_new_past(start, int(placed["width"].max())) for _ in range(2))
        self._run, self._run_second = given(_run, layers, self._past), given(_run, layers, self._second_past)

    def process(self, inputs: NDArray[np.float32], two_cores: bool = False) -> NDArray[np.float32]:
        """Compressed spectra (frames, channels, LANES) to log odds (frames, outputs, LANES)."""
        logits = self.room_for(len(inputs))
        if two_cores and len(inputs) > WORTH_PARTING * self._reach:
            self._run_in_halves(inputs, logits)
        else:
            self._run(inputs, logits, len(inputs))
        return logits

    def room_for(self, frames: int) -> NDArray[np.float32]:
        return np.empty((frames, self._outputs, LANES), np.float32)

    def between(self, inputs: NDArray[np.float32], logits: NDArray[np.float32]) -> Callable[[int], None]:
        """Takes so many of the first frames."""
        return self._run.counted(inputs, logits)

    def _run_in_halves(self, inputs: np.ndarray, logits: np.ndarray) -> None:
        """The second half begins early, by as far as the network looks back, so the result is the same."""
        middle, second = (len(inputs) + self._reach) // 2, self._second_past
        early = middle - self._reach
        second.frame[:] = self._past.frame + early

        def second_half() -> None:
            self._run_second(inputs[early:], logits[middle:], self._reach)
            self._run_second(inputs[middle:], logits[middle:], len(inputs) - middle)

        both(partial(self._run, inputs, logits, middle), second_half)
        self._past.memory[:], self._past.frame[:] = second.memory, second.frame


class HindsightNetwork(PitchNetwork):
    """Imitates the LATE_OUTPUTS, which are all that an alignment needs, for a third of the work.

    It takes STRIDE frames as one, so give it a multiple of that.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray] | None = None) -> None:
        super().__init__(arrays or _shipped("hindsight.npz"))

    def process(self, inputs: NDArray[np.float32], two_cores: bool = False) -> NDArray[np.float32]:
        steps = inputs.reshape(len(inputs) // STRIDE, STRIDE * inputs.shape[1], LANES)
        return super().process(steps, two_cores).reshape(len(inputs), len(LATE_OUTPUTS), LANES)


@kernel(fastmath=False)
def _pool(layer: Placed, memory: np.ndarray, source: int, pools: np.ndarray, sums: np.ndarray) -> None:
    """What the inputs' means over all lanes add to each output. No activation is below zero."""
    at = np.uint64  # unsigned indices spare the loops a test for negative ones
    for out in range(layer.width):
        sums[out] = 0
    for pair in range(layer.pairs if layer.first_pool >= 0 else 0):
        low = high = np.int32(0)
        for lane in range(LANES):
            word = memory[at(source + pair * ROW + lane)]
            low, high = np.int32(low + np.int32(word & LARGEST)), np.int32(high + np.int32(word >> 16))
        first, width = layer.first_pool + 2 * pair * layer.width, layer.width
        for out in range(width):
            sums[out] += pools[at(first + out)] * np.float32(low) + pools[
                at(first + width + out)
            ] * np.float32(high)


@kernel(fastmath=True, forceinline=True)
def _activation(value: np.float32) -> np.int32:
    return np.int32(min(max(value * INPUT_SCALE, np.float32(0)), np.float32(LARGEST - 1)) + np.float32(0.5))


@kernel(fastmath=True, allocates=False)
def _run(layers: _Layers, past: _Past, inputs: np.ndarray, logits: np.ndarray, frames: int) -> None:
    plan, offsets, values, pools = layers.plan, layers.offsets, layers.values, layers.pools
    memory, pooled, shared, sums = past.memory, past.pooled, past.shared, past.sums
    for frame in range(frames):
        phase = past.frame[0] % len(offsets)
        past.frame[0] += 1
        source = plan[0].start + phase % plan[0].depth * plan[0].pairs * ROW
        for pair in range(plan[0].pairs):
            for lane in range(LANES):
                low, high = inputs[frame, 2 * pair, lane], inputs[frame, 2 * pair + 1, lane]
                memory[np.uint64(source + pair * ROW + lane)] = _activation(low) | _activation(high) << 16
        for index in range(len(plan)):
            layer, following = plan[index], plan[min(index + 1, len(plan) - 1)]
            target = following.start + phase % following.depth * following.pairs * ROW
            _pool(layer, memory, source, pools, pooled)
            for out in range(layer.width):
                shared[out] = pooled[out]
            taps = offsets[phase, layer.first_term : layer.first_term + layer.terms]
            for lane in range(0, LANES, TILE_LANES):
                for out in range(0, layer.width, 2):
                    bias, row = layer.first_value + out * LANES, out // 2 * ROW
                    weights = layer.first_value + layer.width * LANES + out * layer.terms
                    if index == len(plan) - 1:
                        last_tile(memory, taps, values, shared, sums, lane, out, weights, bias)
                    else:
                        skipped = source + row if layer.residual else ZEROS
                        hidden_tile(
                            memory,
                            taps,
                            values,
                            shared,
                            lane,
                            out,
                            weights,
                            bias,
                            skipped,
                            target + row,
                            layer.coarser,
                        )
            source = target
        for out in range(logits.shape[1]):
            for lane in range(LANES):
                logits[frame, out, lane] = np.float32(sums[out, lane]) * LAST_UNIT
