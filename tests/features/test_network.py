import os
import subprocess
import sys

import numpy as np
import pytest

from scorefollow.features.extractor import Extractor
from scorefollow.features.grid import LANES
from scorefollow.features.network import PitchNetwork, shipped_weights


def plain_network(arrays, values):
    for index in range(sum(name.startswith("taps") for name in arrays)):
        padded = np.pad(values, ((32, 0), (0, 0), (48, 48)))
        taps = [
            padded[32 - ago :][: len(values), :, 48 + step :][..., :LANES]
            for ago, step in arrays[f"taps{index}"]
        ]
        sums = arrays[f"weights{index}"].T @ np.concatenate(taps, axis=1)
        sums += arrays[f"bias{index}"] + (values.mean(axis=2) @ arrays[f"pool{index}"])[..., None]
        values = np.maximum(sums, 0) + (values if arrays[f"residual{index}"] else 0)
    return sums


def harsh_spectra():
    """Sudden tones, clicks and noise, which drive the activations furthest."""
    time = np.arange(12_000) / 16_000
    sounds = [np.sign(np.sin(2 * np.pi * 55 * time)), np.sin(2 * np.pi * 440 * time), time == 0.1]
    sounds.append(np.random.default_rng(0).normal(size=len(time)))
    return Extractor(16_000).analyse(np.concatenate([each * (time < 0.4) for each in sounds])).compressed()


def test_whole_numbers_come_close_to_plain_floats():
    inputs = harsh_spectra()
    errors = abs(PitchNetwork().process(inputs) - plain_network(shipped_weights(), inputs))
    assert errors.max() < 0.15 and errors.mean() < 0.015


def test_a_network_of_any_shape_and_thinness_gives_the_plain_odds():
    random, arrays, inputs = np.random.default_rng(1), {}, 6
    layers = [
        ([(0, -1), (2, 1)], 8, 0.5),
        ([(0, 0), (5, -36)], 8, 0.0),
        ([(1, 12)], 8, 1.0),
        ([(0, 0)], 3, 0.7),
    ]
    for index, (taps, width, share) in enumerate(layers):
        kept = np.kron(random.random((len(taps) * inputs // 2, 4)) < share, np.ones((2, 2)))[:, :width]
        shapes = {"weights": kept.shape, "bias": (width, LANES), "pool": (inputs, width)}
        arrays |= {
            f"{name}{index}": random.normal(0, 0.5, shape).astype("f") for name, shape in shapes.items()
        }
        arrays[f"weights{index}"] *= kept
        arrays |= {f"taps{index}": np.array(taps), f"residual{index}": np.array(index in (1, 2))}
        inputs = width
    spectra = harsh_spectra()
    # The last layer's inputs are in sixty-fourths.
    assert np.allclose(PitchNetwork(arrays).process(spectra), plain_network(arrays, spectra), atol=0.08)


def test_the_portable_code_gives_the_very_same_odds(tmp_path):
    np.save(tmp_path / "inputs.npy", inputs := harsh_spectra())
    script = """import numpy as np; from scorefollow.features import network
np.save("odds.npy", network.PitchNetwork().process(np.load("inputs.npy")))"""
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_CPU_NAME": "generic"},
        check=True,
    )
    assert np.array_equal(np.load(tmp_path / "odds.npy"), PitchNetwork().process(inputs))


def test_weights_too_large_for_whole_numbers_are_refused():
    arrays = shipped_weights()
    arrays["weights3"][0, 0] = 8
    with pytest.raises(ValueError, match="within 8"):
        PitchNetwork(arrays)
