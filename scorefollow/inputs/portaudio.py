"""PortAudio through PyAudio where that is installed, and through sounddevice otherwise."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

from ..errors import ScorefollowError
from ..ports import system
from ..ports.native import pick

Side = Literal["input", "output"]
Receiver = Callable[[bytes, int, bool], None]
"""Takes float32 frames, their count, and whether input was lost before them."""
Supplier = Callable[[int, bool], bytes]
"""Told a count of frames, and whether the device ran dry before them; gives those frames as float32."""
MME_NAME_LENGTH = 31


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    channels: int
    sample_rate: int
    audio_system: str
    is_default: bool


class PortAudio(ABC):
    def inputs(self) -> list[Device]:
        return self.devices("input")

    @abstractmethod
    def devices(self, side: Side) -> list[Device]: ...

    @abstractmethod
    def open(
        self, device: Device, rate: int, channels: int, frames: int, receive: Receiver
    ) -> Callable[[], None]:
        """Returns what starts the stream. Raises OSError if the device refuses."""

    @abstractmethod
    def play(self, device: Device, rate: int, channels: int, frames: int, supply: Supplier) -> float:
        """Starts an output, and returns its delay in seconds. Raises OSError if the device refuses."""

    @abstractmethod
    def close(self) -> None: ...


def _keep_calling_thread() -> bool:
    """Or Python would build its state for PortAudio's thread, and tear that down, at every callback."""
    ctypes.pythonapi.PyGILState_Ensure()
    return True


class _PyAudio(PortAudio):
    def __init__(self) -> None:
        self._library = import_module("pyaudio")
        self._system = self._library.PyAudio()
        self._is_kept = False

    def devices(self, side: Side) -> list[Device]:
        default, channels = None, f"max{side.title()}Channels"
        with suppress(OSError):
            default = getattr(self._system, f"get_default_{side}_device_info")()["index"]
        return [
            Device(
                info["index"],
                system.device_name(info["name"]),
                info[channels],
                round(info["defaultSampleRate"]),
                self._system.get_host_api_info_by_index(info["hostApi"])["name"],
                info["index"] == default,
            )
            for info in map(self._system.get_device_info_by_index, range(self._system.get_device_count()))
            if info[channels] > 0
        ]

    def open(
        self, device: Device, rate: int, channels: int, frames: int, receive: Receiver
    ) -> Callable[[], None]:
        overflow, go_on = self._library.paInputOverflow, (None, self._library.paContinue)

        def callback(data: bytes, count: int, _times: object, flags: int) -> tuple[None, int]:
            self._is_kept = self._is_kept or _keep_calling_thread()
            receive(data, count, flags & overflow != 0)
            return go_on

        way = {"input": True, "input_device_index": device.index, "start": False}
        stream = self._stream(rate, channels, frames, callback, way)
        return stream.start_stream

    def play(self, device: Device, rate: int, channels: int, frames: int, supply: Supplier) -> float:
        def callback(_data: None, count: int, _times: object, flags: int) -> tuple[bytes, int]:
            self._is_kept = self._is_kept or _keep_calling_thread()
            return supply(count, bool(flags & self._library.paOutputUnderflow)), self._library.paContinue

        way = {"output": True, "output_device_index": device.index}
        stream = self._stream(rate, channels, frames, callback, way)
        return float(stream.get_output_latency())

    def _stream(self, rate: int, channels: int, frames: int, callback: object, way: dict[str, int]) -> Any:
        try:
            return self._system.open(
                rate=rate,
                channels=channels,
                format=self._library.paFloat32,
                frames_per_buffer=frames,
                stream_callback=callback,
                **way,
            )
        except ValueError as error:
            raise OSError(str(error)) from None

    def close(self) -> None:
        self._system.terminate()


class _SoundDevice(PortAudio):
    """The library looks for devices as it is imported, so only a new process sees new ones."""

    def __init__(self) -> None:
        try:
            self._library = import_module("sounddevice")
        except OSError:  # its wheels for macOS and Windows bring their own
            raise ScorefollowError(
                "audio input needs the PortAudio library; on Debian or Ubuntu: sudo apt install libportaudio2"
            ) from None
        self._stream: Any = None

    def devices(self, side: Side) -> list[Device]:
        return [
            Device(
                index,
                info["name"],
                info[f"max_{side}_channels"],
                round(info["default_samplerate"]),
                self._library.query_hostapis(info["hostapi"])["name"],
                index == self._library.default.device[int(side == "output")],
            )
            for index, info in enumerate(self._library.query_devices())
            if info[f"max_{side}_channels"] > 0
        ]

    def open(
        self, device: Device, rate: int, channels: int, frames: int, receive: Receiver
    ) -> Callable[[], None]:
        def callback(data: Any, count: int, _times: object, status: Any) -> None:
            receive(bytes(data), count, status.input_overflow)

        try:
            self._stream = self._library.RawInputStream(
                rate, frames, device.index, channels, "float32", latency="low", callback=callback
            )
        except (self._library.PortAudioError, ValueError) as error:
            raise OSError(str(error)) from None
        return self._stream.start

    def play(self, device: Device, rate: int, channels: int, frames: int, supply: Supplier) -> float:
        def callback(data: Any, count: int, _times: object, status: Any) -> None:
            data[:] = supply(count, status.output_underflow)

        try:
            self._stream = self._library.RawOutputStream(
                rate, frames, device.index, channels, "float32", latency="low", callback=callback
            )
            self._stream.start()
        except (self._library.PortAudioError, ValueError) as error:
            raise OSError(str(error)) from None
        return float(self._stream.latency)

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()


def start_portaudio() -> PortAudio:
    with suppress(ImportError):  # also one that was built against a library that has since gone
        return _PyAudio()
    try:
        return _SoundDevice()
    except ImportError:
        raise ScorefollowError("audio input needs sounddevice: pip install sounddevice") from None


def by_device(inputs: Sequence[Device]) -> list[list[Device]]:
    """The ways to reach each device, the best first: Windows lists it once for each of its audio systems."""
    groups: list[list[Device]] = []
    for entry in sorted(inputs, key=lambda entry: system.audio_system_rank(entry.audio_system)):
        is_cut = "MME" in entry.audio_system and len(entry.name.encode()) >= MME_NAME_LENGTH - 1
        same = (
            group
            for group in groups
            if (group[0].name.startswith(entry.name) if is_cut else group[0].name == entry.name)
            and all(other.audio_system != entry.audio_system for other in group)
        )
        if group := next(same, None):
            group.append(entry)
        else:
            groups.append([entry])
    return groups


def choose(inputs: Sequence[Device], wanted: str | None, side: Side = "input") -> list[Device]:
    """The ways to reach the device with this name, or the default one."""
    groups = by_device(inputs)
    if not wanted:
        if not groups:
            instead = "replay a file with --input" if side == "input" else "name a .wav file"
            raise ScorefollowError(f"no audio {side} is connected; plug one in, or {instead}")
        return next((group for group in groups if any(entry.is_default for entry in group)), groups[0])
    if exact := [group for group in groups if any(entry.name == wanted for entry in group)]:
        return exact[0]
    # The kernel's own listing spells names otherwise, so it counts only where no better one matches.
    ranks = {id(group): system.audio_system_rank(group[0].audio_system) for group in groups}
    matching = [group for group in groups if wanted.casefold() in group[0].name.casefold()]
    best = [group for group in matching if ranks[id(group)] == ranks[id(matching[0])]] or groups
    return best[pick(wanted, [group[0].name for group in best], f"audio {side}")]
