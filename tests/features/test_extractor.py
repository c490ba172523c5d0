import numpy as np
import pytest

from scorefollow import ScorefollowError
from scorefollow.features.conditioning import Conditioner
from scorefollow.features.extractor import Extractor
from scorefollow.features.grid import ATTACK_AGES, LOWEST_PITCH, SUSTAIN
from scorefollow.features.settings import FRONT_ENDS, ObservationSettings


def note(rate, hertz=440.0, seconds=1.0, start=0.3):
    time = np.maximum(np.arange(int(rate * seconds)) / rate - start, 0)
    partials = sum(np.sin(2 * np.pi * k * hertz * time) / k for k in range(1, 6))
    hiss = np.random.default_rng(0).normal(0, 1e-4, len(time))
    return (0.2 * partials * np.exp(-time / 2) + hiss).astype(np.float32)


@pytest.mark.parametrize("front_end", FRONT_ENDS)
@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000])
def test_block_size_changes_no_bit(rate, front_end):
    settings, random = ObservationSettings(front_end=front_end), np.random.default_rng(rate)
    samples = np.stack([note(rate, 445), -note(rate, 445)], axis=1)
    whole = Extractor(rate, settings, flux=True).process(samples)
    extractor = Extractor(rate, settings, flux=True)
    cuts = np.sort([0, 1, 2, *random.integers(0, len(samples), 60)])
    parts = [extractor.process(block) for block in np.split(samples, cuts)]
    assert len(whole) == 100
    for name in ("evidence", "bands", "chroma", "flux", "broadband_flux"):
        assert np.array_equal(getattr(whole, name), np.concatenate([getattr(part, name) for part in parts]))


@pytest.mark.parametrize("level", [1e-3, 1.0, 3e4])
@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100, 192000])
def test_a_note_shows_at_its_pitch_and_time_at_any_rate_and_level(rate, level):
    frames, lane = Extractor(rate, flux=True).process(note(rate) * level), 69 - LOWEST_PITCH
    assert frames.bands[60].argmax() == frames.evidence[60, SUSTAIN].argmax() == lane
    assert frames.chroma[60].argmax() == 9
    assert abs(frames.evidence[:, -1, lane].argmax() - ATTACK_AGES[-1] - 30) <= 2
    assert 30 <= 20 + frames.broadband_flux[20:].argmax() <= 34
    assert 30 <= 20 + frames.flux[20:, lane].argmax() <= 34


@pytest.mark.parametrize("hertz", [430, 440, 446])
def test_tuning_is_found(hertz):
    tuning = Extractor(16000).process(note(16000, hertz, 2.0)).spectra.tuning
    assert 440 * 2 ** (tuning[-1] / 12) == pytest.approx(hertz, abs=1)


def test_opposite_phase_dc_and_nans_do_not_hide_a_note():
    samples = np.stack([note(16000) + 0.3, -note(16000) - 0.3], axis=1)
    samples[::997, 0], samples[5::1009, 1] = np.nan, np.inf
    frames = Extractor(16000).process(samples)
    assert np.isfinite(frames.evidence).all()
    assert frames.bands[80].argmax() == 69 - LOWEST_PITCH


def test_integer_samples_are_scaled():
    samples = note(16000)
    whole = (samples * 32768).astype(np.int16)
    assert np.allclose(Conditioner(16000).process(whole), Conditioner(16000).process(samples), atol=1e-4)


def test_resampling_keeps_the_band_and_stops_aliases():
    def level(hertz):
        return Conditioner(44100).process(np.sin(2 * np.pi * hertz * np.arange(44100) / 44100))[2000:].std()

    assert level(3000) == pytest.approx(0.707, abs=0.01)
    assert level(12000) < 1e-3


@pytest.mark.parametrize("samples", [np.zeros((2, 2, 2)), np.array(["a"]), np.zeros((4, 0)), 1.0])
def test_other_things_than_samples_are_refused(samples):
    with pytest.raises(ScorefollowError, match="shape"):
        Conditioner(16000).process(samples)


@pytest.mark.parametrize("rate", [0, 100, 1e7, float("nan")])
def test_impossible_rates_are_refused(rate):
    with pytest.raises(ScorefollowError, match="sample rate"):
        Conditioner(rate)


@pytest.mark.parametrize("rate", [8000, 44100, 192_000])
def test_glances_are_the_same_frames_whatever_comes_between_them(rate):
    random, samples = np.random.default_rng(rate), np.stack([note(rate, 445, 2), note(rate, 220, 2)], axis=1)
    whole, extractor, first = Extractor(rate).process(samples), Extractor(rate), 0
    sizes = random.choice([0, 1, rate // 100, rate // 10, rate // 10 + 1], 200)
    for block in np.split(samples, np.cumsum(sizes)):
        frames = extractor.glance(np.asfortranarray(block, random.choice([np.float32, np.float64])))
        own, first = slice(first, first + len(frames)), first + len(frames)
        assert np.array_equal(frames.evidence, whole.evidence[own])
        assert np.array_equal(frames.spectra.level, whole.spectra.level[own])
    assert first == len(whole)
