"""The streaming extractor: samples in, frames out, the same bit for bit whatever the block size."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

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
from .network import PitchNetwork
from .settings import ObservationSettings
from .spectra import Spectra, SpectrumAnalyser

BLOCKS_AHEAD = 2


@dataclass(frozen=True)
class Frames:
    spectra: Spectra
    evidence: Evidence
    flux: NDArray[np.float32] | None = None
    """(frames, LANES), if asked for."""

    def __len__(self) -> int:
        return len(self.evidence)

    @cached_property
    def bands(self) -> NDArray[np.float32]:
        return semitone_bands(self.spectra)

    @property
    def chroma(self) -> NDArray[np.float32]:
        return bands_to_chroma(self.bands)

    @property
    def broadband_flux(self) -> NDArray[np.float32] | None:
        return None if self.flux is None else self.flux.sum(axis=1)


class Extractor:
    """`process` is `analyse` and then `interpret`. They share no state, so each may have its own thread."""

    def __init__(
        self,
        sample_rate: float,
        settings: ObservationSettings | None = None,
        *,
        flux: bool = False,
        tuning: float = 0.0,
        two_cores: bool = False,
    ) -> None:
        self._settings = settings or ObservationSettings()
        self._two_cores = two_cores
        self._conditioner = Conditioner(sample_rate)
        self._analyser = SpectrumAnalyser(tuning=tuning)
        self._front_end = PitchNetwork() if self._settings.front_end == "network" else SpectralFrontEnd()
        self._odds = OddsMeter(self._settings)
        self._meter = FluxMeter() if flux else None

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
        return self._analyser.process(self._conditioner.process(samples))

    def interpret(self, spectra: Spectra) -> Frames:
        if isinstance(self._front_end, PitchNetwork):
            evidence = self._odds.process(self._front_end.process(spectra.compressed(), self._two_cores))
        else:
            evidence = self._front_end.process(spectra)
        return Frames(spectra, evidence, self._meter.process(spectra) if self._meter else None)
