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


def test_two_cores_and_the_portable_code_give_the_very_same_odds(tmp_path):
    np.save(tmp_path / "inputs.npy", inputs := harsh_spectra())
    script = """import numpy as np; from scorefollow.features import network
np.save("odds.npy", network.PitchNetwork().process(np.load("inputs.npy")))"""
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_CPU_NAME": "generic"},
        check=True,
    )
    assert np.array_equal(np.load(tmp_path / "odds.npy"), PitchNetwork().process(inputs, two_cores=True))


def test_weights_too_large_for_whole_numbers_are_refused():
    arrays = shipped_weights()
    arrays["weights3"][0, 0] = 8
    with pytest.raises(ValueError, match="within 8"):
        PitchNetwork(arrays)
