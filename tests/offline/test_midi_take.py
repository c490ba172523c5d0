"""A take from a MIDI keyboard is refined, reported on and learned from."""

import numpy as np
import pytest
from mido import Message, MidiFile, MidiTrack

from scorefollow.cli.main import main
from scorefollow.demo import MINUET
from scorefollow.features.learned import read_learned
from scorefollow.files.onset_log import read_log
from scorefollow.inputs.audio_file import open_audio
from scorefollow.inputs.midi_sound import MidiDecoder
from tests.engine.takes import short_take

TRUTH = short_take(range(6)).onsets


@pytest.fixture
def take(tmp_path):
    events = [
        (o.time + held, pitch, 0 if held else 70) for o in TRUTH for pitch in o.pitches for held in (0, 0.15)
    ]
    track, tick = MidiTrack(), 0
    for seconds, pitch, velocity in sorted(events):
        track.append(Message("note_on", note=pitch, velocity=velocity, time=round(seconds * 960) - tick))
        tick += track[-1].time
    MidiFile(tracks=[track]).save(tmp_path / "played.mid")
    return tmp_path / "played.mid"


def test_its_sound_does_not_depend_on_the_size_of_the_blocks(take):
    with open_audio(take) as audio:
        large = np.concatenate(list(audio.blocks(1000)))
    decoder = MidiDecoder(take)
    pieces = np.concatenate([decoder.read(997) for _ in range(len(large) // 997 + 1)])[:, 0]
    assert np.allclose(pieces, large, atol=1e-6) and abs(large).max() > 0.05


def test_it_is_refined_and_teaches_only_timing(take, monkeypatch):
    monkeypatch.chdir(take.parent)
    score = str(MINUET)
    assert (
        main(
            [
                "follow",
                score,
                *["--input", "played.mid", "--fast", "--log", "live.csv", "--record", "take.mid"],
            ]
        )
        == 0
    )
    assert main(["refine", score, *["take.mid", "live.csv", "-o", "refined.csv", "-o", "report.html"]]) == 0
    assert [onset.time for onset in read_log("refined.csv")] == pytest.approx(
        [o.time for o in TRUTH], abs=0.03
    )
    assert main(["train", "--take", score, "take.mid", "-o", "learned.npz"]) == 0
    learned = read_learned("learned.npz")
    [piece] = learned.pieces.values()
    assert piece.timing.known.any() and piece.tuning is None
    assert not (learned.mappings.attack.any() or piece.corrections.sustain.any())
