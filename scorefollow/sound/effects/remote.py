"""A plug-in as the mixer sees it: whatever it does, the mixer gets sound or nothing, and goes on."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...cues.model import Effect
from ...errors import ScorefollowError
from ...ports.system import end_real_time, lend_real_time
from ..child import Child, Gone
from ..signals import Stereo, is_sane
from . import worker
from .parameters import Description
from .worker import Midi, Ramps

LOADING_SECONDS = 60.0
MOST_STRIKES, PARDON = 20, 0.01
"""A late block is a strike, and one that is in time takes back this much of one."""


class Remote:
    """It loads in the background; `describe` waits for that. `on_fault` is told what went wrong."""

    hang_seconds = 4.0
    """Without an answer to one block."""

    def __init__(
        self, effect: Effect, sample_rate: int, on_fault: Callable[[str], None], is_instrument: bool = False
    ) -> None:
        self.fault = ""
        self.delay = 0
        """Frames by which its sound trails what it is given."""
        self._strikes, self._is_hurried = 0.0, False
        self._where, self._on_fault = effect.where, on_fault
        self._child = Child(worker.__name__)
        self._child.send((effect, sample_rate, is_instrument))
        self._asked_at: float | None = None
        """When the block that it is still working on was sent."""

    def describe(self) -> Description | None:
        """Raises if it cannot be found or used; None if it crashed or hung."""
        answer = self._child.receive(LOADING_SECONDS)
        if isinstance(answer, ScorefollowError):
            raise ScorefollowError(f"{self._where}{answer}")
        return answer if self._is_well(answer, " as it was loaded") else None

    def start(self, values: Mapping[str, float]) -> None:
        if not self.fault:
            self._child.send((values,))
            if self._is_well(answer := self._child.receive(self.hang_seconds * 3), " as it was started"):
                self.delay = answer

    def is_free(self) -> bool:
        """Whether it can take a block."""
        if self._asked_at is not None and not self.fault:
            self._collect(0.0)  # too late to be of use
        return self._asked_at is None and not self.fault

    def process(self, given: Stereo | Midi, ramps: Ramps, patience: float | None) -> Stereo | None:
        """Only when `is_free`. None if it fails, or takes longer than `patience` seconds."""
        self._asked_at = time.monotonic()
        self._child.send((given, ramps))
        sound = self._collect(self.hang_seconds if patience is None else patience, is_final=patience is None)
        self._strikes = self._strikes + 1 if sound is None else max(self._strikes - PARDON, 0.0)
        if patience is not None and not self.fault and self._is_hurried != (sound is not None):
            self._is_hurried = sound is not None  # one that hangs in real time would take a whole core
            (lend_real_time if self._is_hurried else end_real_time)(self._child.process.pid)
        return sound

    def has_struck_out(self) -> bool:
        """Whether it has been late too often since this was last true."""
        if is_out := self._strikes > MOST_STRIKES:
            self._strikes = 0.0
        return is_out and not self.fault

    def close(self) -> None:
        self._child.close()

    def _collect(self, seconds: float, is_final: bool = False) -> Stereo | None:
        assert self._asked_at is not None
        answer = self._child.receive(seconds)
        if answer is None and not is_final and time.monotonic() - self._asked_at < self.hang_seconds:
            return None
        self._asked_at = None
        return answer if self._is_well(answer) else None

    def _is_well(self, answer: Any, when: str = "") -> bool:
        if answer is None:
            self.fail(f"hung{when}")
        elif isinstance(answer, Gone):
            self.fail(f"crashed{when}")
        elif isinstance(answer, ScorefollowError):
            self.fail(f"failed{when} ({answer})")
        elif isinstance(answer, np.ndarray) and not is_sane(answer):
            self.fail("gave NaNs or wild values in place of sound")
        return not self.fault

    def fail(self, fault: str) -> None:
        """Ends it for good."""
        self.fault = fault
        self._child.kill()
        self._on_fault(fault)
