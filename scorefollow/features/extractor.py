"""The streaming extractor: samples in, frames out, the same bit for bit whatever the block size."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .conditioning import Conditioner
from .evidence import (
    Evidence,
    FluxMeter,
    OddsMeter,
    SpectralFrontEnd,
    bands_to_chroma,
    semitone_bands,
)
from .grid import HOP, HOP_SAMPLES
from .network import STRIDE, HindsightNetwork, PitchNetwork
from .settings import ObservationSettings
from .spectra import Spectra, SpectrumAnalyser, compressing

BLOCKS_AHEAD = 2
SHORT_BLOCK = 10 * HOP


@dataclass(frozen=True)
class Frames:
    spectra: Spectra
    evidence: Evidence
    flux: NDArray[np.float32] | None = None
    """(frames, LANES), if asked for."""

    def __len__(self) -> int:
        return len(self.evidence)

    def __getitem__(self, frames: slice) -> "Frames":
        return Frames(
            self.spectra[frames], self.evidence[frames], None if self.flux is None else self.flux[frames]
        )

    @property
    def bands(self) -> NDArray[np.float32]:
        return semitone_bands(self.spectra)

    @property
    def chroma(self) -> NDArray[np.float32]:
        return bands_to_chroma(self.bands)

    @property
    def broadband_flux(self) -> NDArray[np.float32] | None:
        return None if self.flux is None else self.flux.sum(axis=1)


class _Chain:
    """The stages, joined by arrays that last. After a sleep, numpy would take longer than the stages do."""

    def __init__(
        self,
        conditioner: Conditioner,
        analyser: SpectrumAnalyser,
        network: PitchNetwork,
        odds: OddsMeter,
        shape: tuple[int, ...],
    ) -> None:
        self._block = np.empty(shape, np.float32)
        mono = conditioner.room_for(shape[0])
        spectra = analyser.room_for(len(mono))
        scaled, logits = np.empty_like(spectra.power), network.room_for(len(spectra.power))
        evidence = odds.room_for(logits)
        self._condition = conditioner.between(self._block.reshape(shape[0], -1), mono)
        self._analyse = analyser.between(mono, spectra)
        self._later = (
            compressing(spectra.power, scaled),
            network.between(scaled, logits),
            odds.between(logits, evidence),
        )
        self._frames = [Frames(spectra, evidence)[:count] for count in range(len(evidence) + 1)]

    def __call__(self, samples: np.ndarray) -> Frames:
        self._block[: len(samples)] = samples
        if count := self._analyse(self._condition(len(samples))):
            for stage in self._later:
                stage(count)
        return self._frames[count]


class Extractor:
    """`process` is `analyse` and then `interpret`. They share no state, so each may have its own thread.

    With `hindsight` it is quicker, but gives frames by threes, and may lack all but the last two attack rows.
    """

    def __init__(
        self,
        sample_rate: float,
        settings: ObservationSettings | None = None,
        *,
        flux: bool = False,
        tuning: float = 0.0,
        hindsight: bool = False,
    ) -> None:
        self._settings = settings or ObservationSettings()
        self._conditioner = Conditioner(sample_rate)
        self._analyser = SpectrumAnalyser(tuning=tuning)
        network = HindsightNetwork if hindsight else PitchNetwork
        self._front_end = network() if self._settings.front_end == "network" else SpectralFrontEnd()
        self._step, self._odd_samples = STRIDE * HOP_SAMPLES if hindsight else 1, np.zeros(0, np.float32)
        self._odds = OddsMeter(self._settings)
        self._meter = FluxMeter() if flux else None
        self._chains: dict[tuple[int, ...], Callable[[np.ndarray], Frames]] = {}
        self._short = round(SHORT_BLOCK * sample_rate)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_chains": {}}

    def glance(self, samples: np.ndarray) -> Frames:
        """`process`, but quicker for a short block, whose frames are overwritten by the next."""
        if samples.ndim not in (1, 2) or len(samples) > self._short or samples.dtype.kind != "f":
            return self.process(samples)
        return (self._chains.get(channels := samples.shape[1:]) or self._new_chain(channels))(samples)

    def _new_chain(self, channels: tuple[int, ...]) -> Callable[[np.ndarray], Frames]:
        if not isinstance(self._front_end, PitchNetwork) or self._meter or self._step > 1 or 0 in channels:
            return self.process
        stages = self._conditioner, self._analyser, self._front_end, self._odds
        return self._chains.setdefault(channels, _Chain(*stages, (self._short, *channels)))

    def process(self, samples: ArrayLike) -> Frames:
        """The frames that these samples, of shape (n,) or (n, channels), complete."""
        return self.interpret(self.analyse(samples))

    def stream(self, blocks: Iterable[ArrayLike]) -> Iterator[Frames]:
        """`process` for each block, with the front end on a second core, a few blocks ahead of the caller."""
        with ThreadPoolExecutor(1, "front end") as worker:
            coming: deque[Future[Frames]] = deque()
            for block in blocks:
                coming.append(worker.submit(self.interpret, self.analyse(block)))
                if len(coming) > BLOCKS_AHEAD:
                    yield coming.popleft().result()
            while coming:
                yield coming.popleft().result()

    def analyse(self, samples: ArrayLike) -> Spectra:
        mono = self._conditioner.process(samples)
        if self._step > 1:
            mono = np.concatenate([self._odd_samples, mono])
            mono, self._odd_samples = np.split(mono, [len(mono) - len(mono) % self._step])
        return self._analyser.process(mono)

    def interpret(self, spectra: Spectra) -> Frames:
        if isinstance(self._front_end, PitchNetwork):
            evidence = self._odds.process(self._front_end.process(spectra.compressed()))
        else:
            evidence = self._front_end.process(spectra)
        return Frames(spectra, evidence, self._meter.process(spectra) if self._meter else None)
