import numpy as np
import pytest
import soundfile

from scorefollow.features.extractor import Extractor
from scorefollow.features.grid import SAMPLE_RATE
from scorefollow.features.network import LATE_OUTPUTS, HindsightNetwork, PitchNetwork, shipped_weights
from training.compose import STYLES, Part, compose
from training.perform import Played, interpretation, perform
from training.sampler import recorded_part
from training.singer import sung
from training.sounds import LEAD, Sounds

NOTES = [Played(0.3, 0.9, 57, 90, 0), Played(1.2, 3.4, 62, 90, 1)]


def buzz(hertz, seconds):
    time = np.arange(int(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    return 0.2 * sum(np.sin(2 * np.pi * hertz * k * time) / k for k in range(1, 12))


@pytest.fixture
def sounds(tmp_path):
    """One organ note a second long and 30 cents sharp, and a speaker of one syllable."""
    for folder in ("notes/organ-test", "audience/talk"):
        (tmp_path / folder).mkdir(parents=True)
    note = np.concatenate([np.zeros(int(LEAD * SAMPLE_RATE)), buzz(440 * 2 ** (-8.7 / 12), 1)])
    soundfile.write(tmp_path / "notes/organ-test/60-1.ogg", note, SAMPLE_RATE)
    (tmp_path / "notes/index.csv").write_text("file,midi,cents_off\norgan-test/60-1.ogg,60,30\n")
    talk = buzz(130, 4) * np.sin(np.arange(4 * SAMPLE_RATE) * 4 * np.pi / SAMPLE_RATE) ** 4
    soundfile.write(tmp_path / "audience/talk/one.ogg", talk, SAMPLE_RATE)
    return Sounds(tmp_path)


@pytest.mark.parametrize("source", ["sampler", "singer"])
def test_notes_sound_at_their_labelled_pitch_and_time(sounds, source):
    random = np.random.default_rng(0)
    sound = (
        sung(random, sounds, NOTES, 4)
        if source == "singer"
        else recorded_part(random, sounds, Part(19), NOTES, 4)
    )
    for note in NOTES:
        held = sound[int((note.stop - 0.35) * SAMPLE_RATE) : int(note.stop * SAMPLE_RATE)]
        period = round(SAMPLE_RATE / (440 * 2 ** ((note.pitch - 69) / 12)))
        lags = np.arange(period - 12, period + 13)
        assert abs(lags[np.argmax([held[lag:] @ held[:-lag] for lag in lags])] - period) <= 2
    begins = np.flatnonzero(abs(sound) > 0.5 * abs(sound[: SAMPLE_RATE // 2]).max())[0] / SAMPLE_RATE
    assert begins == pytest.approx(NOTES[0].start, abs=0.04)


def test_a_part_that_no_recording_can_play_is_left_to_the_soundfont(sounds):
    assert recorded_part(np.random.default_rng(0), sounds, Part(73), NOTES, 4) is None


def test_the_trained_model_equals_the_shipped_forward_pass():
    torch = pytest.importorskip("torch", reason="needs the training extra")
    from training.pitch_model import MEMORY, PitchModel

    torch.manual_seed(0)
    model, inputs = PitchModel(), torch.rand(1, MEMORY + 40, 96, 6)
    with torch.no_grad():
        for stage in model.stages:
            stage.shape += 0.1 * torch.randn_like(stage.shape)
            stage.pool += 0.1 * torch.randn_like(stage.pool) * stage.layer.pooled
        expected = model(inputs)[0].transpose(1, 2).numpy()
    shipped = PitchNetwork(model.as_shipped()).process(inputs[0].transpose(1, 2).contiguous().numpy())
    assert np.allclose(shipped[MEMORY:], expected, atol=0.03)


def test_the_hindsight_network_begins_by_hearing_a_steady_sound_much_as_the_pitch_network_does():
    torch = pytest.importorskip("torch", reason="needs the training extra")
    from training.fit_hindsight import first_model

    steady = np.tile(0.4 + 0.8 * (np.arange(96) % 12 == 0).astype(np.float32), (90, 6, 1))
    with torch.no_grad():
        first = HindsightNetwork(first_model(shipped_weights()).as_shipped()).process(steady)[-1]
    assert np.median(abs(first - PitchNetwork().process(steady)[-1, LATE_OUTPUTS])) < 0.25


def test_thinning_leaves_whole_blocks_and_beats_dropping_the_smallest(tmp_path, monkeypatch):
    torch = pytest.importorskip("torch", reason="needs the training extra")
    from training import prune
    from training.fit_network import batch
    from training.imitation import imitation
    from training.pitch_model import LAYERS, PitchModel

    monkeypatch.setattr(prune, "BATCHES", 1)
    torch.manual_seed(0)
    spectra = Extractor(SAMPLE_RATE).analyse(np.concatenate([buzz(110 + 37 * n, 0.3) for n in range(20)]))
    np.savez(tmp_path / "000.npz", spectra=(100 * spectra.compressed()).astype(np.uint8))
    lesson = imitation(tmp_path, shipped_weights(), hindsight=False)
    thinned, plain = (PitchModel.from_shipped(shipped_weights(), LAYERS) for _ in range(2))
    prune.thin(thinned, lesson, 0.3, seed=0)
    kept = torch.cat([stage.kept[::2, ::2].ravel() for stage in thinned.stages])
    assert float(kept.mean()) == pytest.approx(0.3, abs=0.001)
    with torch.no_grad():
        for stage, other in zip(thinned.stages, plain.stages, strict=True):
            assert torch.equal(stage.kept[:, ::2], stage.kept[:, 1::2])
            assert not stage.weights[stage.kept == 0].any()
            other.weights *= other.weights.abs() > other.weights.abs().quantile(0.7)
        inputs, targets = batch(lesson, 9)
        assert lesson.loss(thinned(inputs), targets).mean() < lesson.loss(plain(inputs), targets).mean() / 2


@pytest.mark.parametrize("style", STYLES)
def test_generated_music_can_be_played(style):
    for seed in range(5):
        random = np.random.default_rng(seed)
        piece = compose(random, style, 10)
        performance = perform(random, piece, interpretation(random, piece, 1.0))
        assert performance.pitched()
        assert all(0 <= note.start < note.stop < performance.seconds for note in performance.pitched())
        assert all(20 <= note.pitch <= 108 for note in performance.pitched())
