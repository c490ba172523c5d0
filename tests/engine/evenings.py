"""The sample programme, with its files and its sound."""

import shutil
from functools import cache
from pathlib import Path

import mido
import numpy as np

from scorefollow.demo import MINUET
from scorefollow.demo.synthesis import Playing, perform
from tests.engine.takes import minuet, osc_show
from tests.music import tune

SAMPLE = Path(__file__).with_name("samples") / "programme.toml"
RATE = 16000
BLACKOUT = '[[cues]]\nname = "blackout"\nat = 32\noffset_ms = 6000\naddress = "/go"\nargs = [0]\n'


def write_programme(folder, port, protocol="udp"):
    """Cues send their bar: 26 and 31 and then 0 in the first piece, and 1, 3 and 6 in the second."""
    shutil.copy(MINUET, folder)
    write_midi(tune(6), folder / "tune.mid")
    for name, more, bars in (("minuet", BLACKOUT, (26, 31)), ("tune", "", (1, 3, 6))):
        show = osc_show(folder / f"{name}.toml", port, more, bars)
        show.write_text(show.read_text().replace("port =", f'protocol = "{protocol}"\nport ='))
    return Path(shutil.copy(SAMPLE, folder))


def write_midi(score, path):
    changes = sorted(
        (round(480 * (quarter + length * is_end)), 80 * (not is_end), pitch)
        for quarter, length, pitch, *_ in score.notes.tolist()
        for is_end in (False, True)
    )
    gaps = np.diff([tick for tick, *_ in changes], prepend=0).tolist()
    notes = zip(gaps, changes, strict=True)
    track = [
        mido.Message("note_on", note=pitch, velocity=level, time=gap) for gap, (_, level, pitch) in notes
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(path)


@cache
def first(bars=range(24, 32), tail=1.5):
    return perform(minuet(), bars, Playing(tail=tail)).samples


@cache
def second(lead_in=1.0):
    return perform(tune(6), playing=Playing(transposition=2, lead_in=lead_in, tail=3)).samples


def applause(seconds):
    random = np.random.default_rng(1)
    claps = np.convolve(random.random(seconds * RATE) < 0.004, np.exp(-np.arange(300) / 50), "same")
    return (0.1 * claps * random.standard_normal(len(claps))).astype(np.float32)
