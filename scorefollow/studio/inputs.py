"""The inputs and outputs to choose from, and the level of the input that is being tried."""

import math
import threading
import time
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.input_watch import InputWatch
from ..errors import ScorefollowError
from ..inputs.choose import open_live
from ..inputs.source import Notes, Samples, Source

UNWATCHED = 3.0
"""Seconds after the last look at the level at which the microphone is let go."""
FALL = 40.0  # dB a second
SILENCE = -120.0
NOTE_ON = 0x90


@dataclass(frozen=True)
class Input:
    device: str | None = None
    channel: int | None = None
    midi_in: str | None = None


def read_input(request: Any) -> Input:
    match request:
        case {"kind": "midi", "name": str(name)} if not name.startswith("virtual:"):
            return Input(midi_in=name)
        case {"kind": "audio", "name": str(name), "channel": None | int() as channel}:
            return Input(name, channel)
    raise ScorefollowError("choose an input first")


def list_choices() -> dict[str, Any]:
    """A computer may well have audio and no MIDI, so a fault in one hides nothing of the other."""
    from ..inputs.capture import list_devices, list_inputs
    from ..ports.midi import port_names

    choices: list[dict[str, Any]] = []
    outputs, faults = [], []
    try:
        for device in sorted(list_inputs(), key=lambda device: not device.is_default):
            choices.append({"kind": "audio", "name": device.name, "channels": device.channels})
        outputs = [each.name for each in sorted(list_devices("output"), key=lambda each: not each.is_default)]
    except ScorefollowError as error:
        faults.append(str(error))
    try:
        choices += [{"kind": "midi", "name": name, "channels": 0} for name in port_names(is_input=True)]
    except ScorefollowError as error:
        faults.append(str(error))
    return {"inputs": choices, "outputs": outputs, "faults": faults}


class Meter:
    """Listens to an input for as long as someone looks at its level. Nothing is kept of what it hears."""

    def __init__(self, chosen: Input) -> None:
        source = open_live(chosen.device, chosen.midi_in, chosen.channel)
        self._watch = InputWatch(lambda _: None, source.sample_rate)
        self._peak, self._news = SILENCE, ""
        self._peak_at = self._looked_at = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=[source], name="level", daemon=True)
        self._thread.start()

    def reading(self) -> dict[str, Any] | None:
        """`level` is the recent peak, in dB below full scale. None once it has stopped listening."""
        self._looked_at = time.monotonic()
        if not self._thread.is_alive():
            return None
        return {"level": self._level(), "fault": self._watch.fault, "news": self._news}

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _level(self) -> float:
        return max(self._peak - FALL * (time.monotonic() - self._peak_at), SILENCE)

    def _run(self, source: Source) -> None:
        with closing(source):
            source.start(lambda text: setattr(self, "_news", text))
            self._looked_at = time.monotonic()
            while not self._closing.is_set() and time.monotonic() - self._looked_at < UNWATCHED:
                chunk, peak = source.read(0.05), 0.0
                if isinstance(chunk, Samples):
                    self._watch.hear(chunk.samples)
                    peak = float(np.abs(chunk.samples).max(initial=0.0))
                elif isinstance(chunk, Notes):
                    struck = (data[2] for _, data in chunk.messages if data[0] & 0xF0 == NOTE_ON)
                    peak = (max(struck, default=0) / 127) ** 2
                if peak > 0 and (level := 20 * math.log10(peak)) > self._level():
                    self._peak, self._peak_at = level, time.monotonic()
