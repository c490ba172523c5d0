"""The process that holds one plug-in. It answers each message with one, or with a ScorefollowError.

It is sent (effect, sample rate, whether an instrument is wanted) and answers with a `Description`; then the
first values, and answers with its delay in frames; then each block as (sound or MIDI messages, ramps).
"""

import gc
import math
import os
import pickle
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import IO

import numpy as np

from ...cues.model import Effect
from ...errors import ScorefollowError
from ..child import pipes_to_parent, write
from ..signals import Backlog, Stereo, block_frames, silence
from .built_in import BuiltIn, built_in_name
from .external import External

Ramps = Mapping[str, tuple[float, float]]
"""For each parameter that changes: its value before the block, and at its end."""
Midi = Sequence[tuple[int, bytes]]
"""Messages, each with its frame in the block."""
INSTALL = 'effects need an extra: install again with `uv tool install --python 3.12 ".[plugins]"`'
LARGEST_STEP, SHORTEST_SLICE = 0.0005, 4
"""A moving parameter takes steps of this share of its range, but stays for at least so many frames."""
LONGEST_DELAY = 5.0  # seconds
WARM_UP_OFF = bytes([0x80, 60, 0])
"""Pedalboard tries an instrument with middle C, and may leave that sounding."""
ABANDONED = 90
"""Seconds in one call after which the process ends itself, as nobody can be waiting for it any more."""


class Held:
    def __init__(self, effect: Effect, sample_rate: int, is_instrument: bool) -> None:
        try:
            import pedalboard
        except ImportError as error:
            raise ScorefollowError(
                INSTALL if error.name == "pedalboard" else f"pedalboard: {error}"
            ) from None
        name = built_in_name(effect.plugin)
        self._loaded = (
            BuiltIn(pedalboard, name, effect.preset, sample_rate)
            if name
            else External(pedalboard, effect, is_instrument)
        )
        self._plugin, self.description = self._loaded.plugin, self._loaded.describe()
        if is_instrument and not self._plugin.is_instrument:
            raise ScorefollowError(f"{effect.plugin} is an effect, not an instrument")
        if not is_instrument and not self._plugin.is_effect:
            raise ScorefollowError(
                f"{effect.plugin} is an instrument, not an effect; give it to --instrument"
            )
        self._spans = {each.name: each.high - each.low or 1.0 for each in self.description.parameters}
        self._rate, self._frames, self._is_instrument = sample_rate, block_frames(sample_rate), is_instrument
        self._channels = 2
        self._made = Backlog()

    def start(self, values: Mapping[str, float]) -> int:
        for name, value in values.items():
            self._loaded.set(name, value)
        nothing: Stereo | Midi = [(0, WARM_UP_OFF)] if self._is_instrument else silence(self._frames)
        try:
            withheld = self._frames - self._run(nothing).shape[1]
        except ValueError:  # it has no stereo layout
            self._channels = 1
            withheld = self._frames - self._run(nothing).shape[1]
        # Pedalboard gives nothing back until a plug-in's delay has passed.
        missing = withheld
        while missing and withheld < LONGEST_DELAY * self._rate:
            missing = self._frames - self._run(nothing).shape[1]
            withheld += missing
        return max(withheld, int(getattr(self._plugin, "reported_latency_samples", 0)))

    def process(self, given: Stereo | Midi, ramps: Ramps) -> Stereo:
        widest = max((abs(b - a) / self._spans[name] for name, (a, b) in ramps.items()), default=0.0)
        slices = 2 ** math.ceil(math.log2(max(widest / LARGEST_STEP, 1)))
        length = max(self._frames // slices, SHORTEST_SLICE)
        for start in range(0, self._frames, length):
            for name, (before, after) in ramps.items():
                self._loaded.set(name, before + (after - before) * (start + length) / self._frames)
            self._made.add(
                self._run(given[:, start : start + length] if isinstance(given, np.ndarray) else given)
            )
        if (lacking := self._frames - len(self._made)) > 0:  # its delay has grown
            self._made.add(silence(lacking))
        return self._made.take(self._frames)

    def _run(self, given: Stereo | Midi) -> Stereo:
        rate, frames = self._rate, self._frames
        if isinstance(given, np.ndarray):
            sound = np.ascontiguousarray(given) if self._channels == 2 else given.mean(axis=0, keepdims=True)
            made = self._plugin.process(sound, rate, buffer_size=frames, reset=False)
        else:
            # Pedalboard rounds seconds down to frames.
            messages = [(data, (frame + 0.25) / rate) for frame, data in given]
            made = self._plugin.process(messages, (frames + 0.25) / rate, rate, self._channels, frames, False)
        return np.asarray(made if len(made) == 2 else np.repeat(made, 2, axis=0))


class _Server:
    def __init__(self) -> None:
        self._busy_since = math.inf
        threading.Thread(target=self._watch, daemon=True).start()

    def serve(self, source: IO[bytes], answers: IO[bytes]) -> None:
        def ask() -> tuple:
            self._busy_since = math.inf
            message = pickle.load(source)
            self._busy_since = time.monotonic()
            return message

        held = Held(*ask())
        write(answers, held.description)
        write(answers, held.start(*ask()))
        gc.freeze()
        while True:
            write(answers, held.process(*ask()))

    def _watch(self) -> None:
        parent = os.getppid()  # it changes once the parent has gone, except on Windows
        while os.getppid() == parent and time.monotonic() - self._busy_since < ABANDONED:
            time.sleep(1)
        os._exit(1)


def main() -> None:
    source, answers = pipes_to_parent()
    try:
        with suppress(EOFError):
            _Server().serve(source, answers)
    except Exception as error:
        write(answers, ScorefollowError(" ".join(str(error).split()) or type(error).__name__))
    os._exit(0)  # a plug-in may crash or hang as it is unloaded


if __name__ == "__main__":
    main()
