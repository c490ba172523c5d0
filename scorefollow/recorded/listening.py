"""A whole recording as evidence, with the delays that a causal front end needs taken out again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import ScorefollowError
from ..events import Progress
from ..features.evidence import Evidence
from ..features.extractor import Extractor, Frames
from ..features.grid import ATTACK_AGES, HOP, LANES, SUSTAIN
from ..features.settings import ObservationSettings
from ..features.spectra import FLOOR, Spectra
from ..inputs.audio_file import AudioFile

BLOCK_SECONDS = 20
TAIL_SECONDS = 0.3
SILENT_POWER = 1e-10
SOONER = ATTACK_AGES[-1] - ATTACK_AGES[-2]
"""An attack is the mean of its last two judgements: the earlier is sharper, and the later hears a swell."""


@dataclass(frozen=True)
class Recording:
    """Frame n covers the time from n * hop."""

    sustain: NDArray[np.float32]
    """(frames, lanes): what sounds."""
    attack: NDArray[np.float32]
    """(frames, lanes): what begins."""
    duration: float
    tuning: float
    """Semitones above A = 440 Hz."""
    hop: float = HOP
    loudness: NDArray[np.uint8] | None = None
    """(frames, lanes): the short window's bands on a logarithmic scale, as the live path sees them."""

    def __len__(self) -> int:
        return len(self.sustain)


class Rows:
    """What the aligner keeps of the evidence. Untouched pages cost nothing, so `room` may be ample."""

    def __init__(self, room: int) -> None:
        self._rows, self.count = np.zeros((2, room + SOONER, LANES), np.float32), 0

    def add(self, evidence: Evidence) -> None:
        first, stop = self.count, self.count + len(evidence)
        if stop + SOONER > self._rows.shape[1]:
            grown = np.zeros((2, 2 * (stop + SOONER), LANES), np.float32)
            grown[:, : first + SOONER], self._rows = self._rows[:, : first + SOONER], grown
        self._rows[0, first:stop] = evidence[:, SUSTAIN]
        self._rows[1, first:stop] += 0.5 * evidence[:, -1]
        self._rows[1, first + SOONER : stop + SOONER] += 0.5 * evidence[:, -2]
        self.count = stop

    def without_delays(self, length: int, sustain_lag: float) -> tuple[Evidence, Evidence]:
        """The sustain and the attacks of the first `length` frames."""
        lag = min(round(sustain_lag / HOP), ATTACK_AGES[-1])
        return self._rows[0, lag:][:length], self._rows[1, ATTACK_AGES[-1] :][:length]


def band_loudness(spectra: Spectra) -> NDArray[np.uint8]:
    """In steps of a tenth of the natural logarithm of power."""
    return (10 * np.log(spectra.power[:, 3] * np.float32(1.01 / FLOOR))).astype(np.uint8)


def _frames(audio: AudioFile, extractor: Extractor, lengths: list[int]) -> Iterator[Frames]:
    def blocks() -> Iterator[NDArray[np.float32]]:
        for block in audio.blocks(BLOCK_SECONDS * audio.sample_rate):
            lengths.append(len(block))
            yield block

    yield from extractor.stream(blocks()) if audio.read_ahead else map(extractor.process, blocks())
    yield extractor.process(np.zeros(int(TAIL_SECONDS * audio.sample_rate), np.float32))


def listen(
    audio: AudioFile,
    settings: ObservationSettings,
    sustain_lag: float,
    progress: Progress,
    hindsight: bool = False,
) -> Recording:
    """`progress` is told the share of the file that has been read. `hindsight` takes the quicker network."""
    extractor = Extractor(audio.sample_rate, replace(settings, attack_ceiling=100.0), hindsight=hindsight)
    rows = Rows(int(((audio.duration or 600) + 10) / HOP))
    lengths: list[int] = []
    levels, tunings, bands = [], [], []
    for frames in _frames(audio, extractor, lengths):
        rows.add(frames.evidence)
        bands.append(band_loudness(frames.spectra))
        levels.append(frames.spectra.level)
        tunings.append(frames.spectra.tuning)
        progress("listening", min(rows.count * HOP / audio.duration, 1.0) if audio.duration else 0.0)
    duration = sum(lengths) / audio.sample_rate
    level = np.concatenate(levels)
    # The first frames are left out: a DC offset begins with a step.
    if level[20 : int(duration / HOP)].max(initial=0) < SILENT_POWER:
        raise ScorefollowError(f"{audio.name}: the recording is silent, or too short to hold a note")
    length = int(duration / HOP) + 1
    sustain, attack = rows.without_delays(length, sustain_lag)
    tuning = np.concatenate(tunings)[:length][sustain.sum(axis=1) > 0.3]
    middle = float(np.sort(tuning)[len(tuning) // 2]) if len(tuning) else 0.0
    return Recording(sustain, attack, duration, middle, HOP, np.concatenate(bands))
