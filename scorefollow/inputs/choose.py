"""Turns the user's choice of input into a Source, importing only what that one needs."""

import os
import re
from pathlib import Path

from ..errors import ScorefollowError
from .replay import AudioReplay, MidiReplay, Replay
from .source import Source

GROUP = "scorefollow.inputs"
MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".smf")


def open_replay(name: str, *, channel: int | None, raw: str | None, fast: bool, fine: bool) -> Replay:
    """`name` is a file, "-" for standard input, or PLUGIN:ARGUMENT."""
    if not os.path.exists(name) and (found := re.fullmatch(r"([\w-]{2,}):(.*)", name)):
        from ..plugins import load_plugin

        if (plugin := load_plugin(GROUP, found[1])) is not None:
            return AudioReplay(plugin(found[2]), name, True, fast, fine)
    if raw is None and _is_midi(Path(name)):
        if channel is not None:
            raise ScorefollowError(f"{name}: a MIDI file has no audio channel; leave out --channel")
        return MidiReplay(Path(name), fast, fine)
    from .audio_file import open_audio

    audio = open_audio(name, channel=channel, raw=raw, read_ahead=fast)
    return AudioReplay(audio, audio.name, audio.path is None, fast, fine)


def open_live(
    device: str | None, midi_port: str | None, channel: int | None, is_sounded: bool = False
) -> Source:
    if midi_port is not None:
        from .midi_in import MidiSource

        return MidiSource(midi_port)
    from .device import DeviceSource

    return DeviceSource(device, channel, is_sounded)


def _is_midi(path: Path) -> bool:
    if path.suffix.lower() in MIDI_SUFFIXES:
        return True
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"MThd"
