import numpy as np
import pytest

from scorefollow.demo.synthesis import perform
from scorefollow.features.extractor import Extractor
from scorefollow.features.grid import SUSTAIN
from scorefollow.features.network import STRIDE, HindsightNetwork, shipped_weights
from tests.features.test_network import harsh_spectra, plain_network
from tests.music import tune

TAKE = perform(tune(4))


@pytest.fixture(scope="module")
def quick():
    return Extractor(TAKE.sample_rate, hindsight=True).process(TAKE.samples).evidence


def test_it_imitates_the_shipped_pitch_network_frame_for_frame(quick):
    live = Extractor(TAKE.sample_rate).process(TAKE.samples).evidence[: len(quick), [SUSTAIN, -2, -1]]
    for row in range(3):
        fits = [
            np.corrcoef(np.roll(quick, late, 0)[:, row].flat, live[:, row].flat)[0, 1] for late in (-1, 0, 1)
        ]
        assert fits[1] == max(fits) > 0.93  # against their common teacher, the worst row has 0.94


def test_block_size_changes_no_bit(quick):
    extractor = Extractor(TAKE.sample_rate, hindsight=True)
    cuts = np.sort([0, 1, *np.random.default_rng(0).integers(0, len(TAKE.samples), 300)])
    parts = [extractor.process(block).evidence for block in np.split(TAKE.samples, cuts)]
    assert np.array_equal(quick, np.concatenate(parts))


def test_whole_numbers_come_close_to_plain_floats():
    inputs = harsh_spectra()
    plain = plain_network(shipped_weights("hindsight.npz"), inputs.reshape(len(inputs) // STRIDE, -1, 96))
    errors = abs(HindsightNetwork().process(inputs).ravel() - plain.ravel())
    assert errors.max() < 0.15 and errors.mean() < 0.015
