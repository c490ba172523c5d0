import numpy as np
import pytest

from scorefollow.features.fourier import IMAGINARY, LENGTHS, new_transform, transform


@pytest.mark.parametrize("length", LENGTHS)
def test_it_equals_numpys(length):
    random = np.random.default_rng(length)
    signal, window = random.normal(size=length + 7).astype(np.float32), random.random(length)
    spectrum = np.zeros(2 * IMAGINARY, np.float32)
    transform(new_transform(window), signal, 7, spectrum)
    real, imaginary = spectrum.reshape(2, -1)[:, : length // 2 + 1]
    assert np.allclose(real + 1j * imaginary, np.fft.rfft(signal[7:] * window), atol=1e-4)
