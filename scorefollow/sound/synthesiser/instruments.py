"""The accompanist's messages, sounded each at its own frame."""

import time
from collections.abc import Callable
from pathlib import Path

from ...cues.model import Effect
from ...errors import ScorefollowError
from ..effects.chain import LEAST_PATIENCE
from ..effects.remote import Remote
from ..players import Step
from ..signals import Seam, Stereo, block_frames, silence
from ..timetable import Timetable
from ..voicing import PIANO, SOUNDFONTS, Voice, Voicing
from .piano import built_in_piano
from .sampler import Sampler
from .soundfont import Soundfont, read_soundfont

PROGRAM = 0xC0


class Synthesiser:
    delay = 0

    def __init__(self, font: Soundfont, sample_rate: int) -> None:
        self._rate, self._frames = sample_rate, block_frames(sample_rate)
        self._sampler = Sampler(font, sample_rate)
        self._messages: Timetable[bytes] = Timetable()

    def add(self, step: Step) -> None:
        for at, data in step.messages:
            self._messages.add(at, data)

    def render(self, now: float, deadline: float | None) -> Stereo:
        return self._sampler.render(self._due(now), self._frames)

    def close(self) -> None:
        pass

    def _due(self, now: float) -> list[tuple[int, bytes]]:
        due = self._messages.due(now + (self._frames - 0.501) / self._rate)
        return [(max(round((at - now) * self._rate), 0), data) for at, data in due]


class PluginSynthesiser(Synthesiser):
    """If the plug-in fails, the built-in piano plays on from the next note."""

    def __init__(self, effect: Effect, sample_rate: int, report: Callable[[str], None]) -> None:
        def on_fault(fault: str) -> None:
            report(f"the instrument {effect.name} {fault}; the built-in piano takes its place")

        self._remote = Remote(effect, sample_rate, on_fault, is_instrument=True)
        try:
            super().__init__(built_in_piano(), sample_rate)
            self._remote.describe()
            self._remote.start({})
        except BaseException:
            self._remote.close()
            raise
        self.delay = self._remote.delay
        self._unsent: list[tuple[int, bytes]] = []
        self._seam, self._was_heard = Seam(), True

    def render(self, now: float, deadline: float | None) -> Stereo:
        messages, sound = self._due(now), None
        if self._remote.is_free():
            # A program change would replace the preset.
            given = [each for each in self._unsent + messages if each[1][0] & 0xF0 != PROGRAM]
            patience = None if deadline is None else max(deadline - time.monotonic(), LEAST_PATIENCE)
            sound, self._unsent = self._remote.process(given, {}, patience), []
            if self._remote.has_struck_out():
                self._remote.fail("is too slow for this computer")
        elif not self._remote.fault:
            self._unsent += [(0, data) for _, data in messages]
        is_broken, self._was_heard = self._was_heard != (sound is not None), sound is not None
        if sound is None:
            sound = (
                self._sampler.render(messages, self._frames) if self._remote.fault else silence(self._frames)
            )
        return self._seam.join(sound, is_broken)

    def close(self) -> None:
        self._remote.close()


def open_instrument(voicing: Voicing, sample_rate: int, report: Callable[[str], None]) -> Voice:
    name, path = voicing.instrument, Path(voicing.instrument).expanduser()
    is_sampled = name.casefold() == PIANO or path.suffix.lower() in SOUNDFONTS
    if is_sampled and voicing.preset:
        raise ScorefollowError("--instrument-preset is for an instrument plug-in; name one with --instrument")
    if is_sampled:
        return Synthesiser(read_soundfont(path) if path.suffix else built_in_piano(), sample_rate)
    if path.is_file() and path.suffix.lower() != ".vst3":
        raise ScorefollowError(f"{name}: an instrument is a soundfont (.sf2, .sf3), a plug-in, or {PIANO}")
    return PluginSynthesiser(Effect(path.stem, name, Path.cwd(), preset=voicing.preset), sample_rate, report)
