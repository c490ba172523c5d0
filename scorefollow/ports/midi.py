"""MIDI ports by name, in and out. rtmidi says nothing when one is unplugged, so `check` looks for it."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ..errors import ScorefollowError
from . import system
from .jack_graph import JackGraph
from .native import import_rtmidi, pick, quiet

CLIENT = "scorefollow link"
MESSAGES_A_CYCLE = 256
"""On JACK, rtmidi drops without a word what does not fit in a cycle: 2,700 to send, and 1,000 to take in."""
_ports: "weakref.WeakSet[MidiPort]" = weakref.WeakSet()
_joining = threading.RLock()
"""Held while clients are made. It is taken before a port's own lock, never after."""


def _clients(is_input: bool, name: str = CLIENT, only_jack: bool = False) -> list[Any]:
    """One for each MIDI system that is running."""
    rtmidi = import_rtmidi()
    kind = rtmidi.MidiIn if is_input else rtmidi.MidiOut
    clients = []
    with quiet():
        for api in rtmidi.get_compiled_api():
            with suppress(rtmidi.RtMidiError):
                if api == rtmidi.API_UNIX_JACK or not (only_jack or api == rtmidi.API_RTMIDI_DUMMY):
                    clients.append(system.on_midi_thread(partial(kind, api, name)))
    return clients


def _is_jack(client: Any) -> bool:
    return bool(client.get_current_api() == import_rtmidi().API_UNIX_JACK)


def _names(client: Any) -> list[str]:
    return [system.lasting_midi_name(name or "") for name in system.on_midi_thread(client.get_ports)]


@contextmanager
def making_clients() -> Iterator[None]:
    """For whatever may make a JACK client, PortAudio included.

    Once a server has stopped, JACK's library frees every old client when a new one is made, behind the backs
    of their owners. Closing one after that would crash the process, so the ports let go of theirs first.
    """
    with _joining:
        for port in list(_ports):
            port.leave_stopped_server()
        yield


def port_names(is_input: bool) -> list[str]:
    with making_clients():
        clients = _clients(is_input)
        names = [name for client in clients for name in _names(client)]
        for client in clients:
            client.delete()
    return names


class MidiPort:
    def __init__(self, name: str, *, is_input: bool, virtual: bool = False) -> None:
        self.name, self._is_input, self._virtual = name, is_input, virtual
        self._kind = "MIDI input" if is_input else "MIDI output"
        # Kept while the port is away: making a client stalls every Python thread.
        self._clients: list[Any] = []
        self._open: Any = None
        self._jack: JackGraph | None = None
        self._awaits_jack = self._is_on_jack = self._was_found = False
        self._cycles: JackGraph | None = None
        """Set while an output is open on JACK, where a message leaves only with the next cycle."""
        self._cycle = self._sent_in_cycle = 0
        self._lock = threading.RLock()
        """Another port's thread may take this one's clients away."""

    def open(self) -> None:
        with making_clients(), self._lock:
            _ports.add(self)
            self._join()
        with self._lock:
            if self._awaits_jack and self._is_on_jack:
                raise self._stopped()
            with quiet():
                try:
                    self._open = self._open_virtual() if self._virtual else self._open_named()
                except import_rtmidi().RtMidiError as error:
                    raise ScorefollowError(f"{self.name}: the {self._kind} does not open: {error}") from None
            self._is_on_jack = _is_jack(self._open)
            # A new connection carries nothing until the next cycle.
            if (
                (jack := self._jack)
                and self._is_on_jack
                and not self._is_input
                and jack.wait_past(jack.cycle())
            ):
                self._cycles = jack

    def _join(self) -> None:
        # A virtual port's client bears its name, or JACK would number the clients in no fixed order.
        name = self.name.replace(":", " ")[:30] if self._virtual else CLIENT
        if not self._clients and not self._awaits_jack:
            self._clients = _clients(self._is_input, name)
        if self._jack is None and (self._awaits_jack or any(map(_is_jack, self._clients))):
            with suppress(OSError), quiet():
                self._jack = JackGraph()
        if self._awaits_jack and self._jack is not None:
            self._clients += _clients(self._is_input, name, only_jack=True)
            self._awaits_jack = not any(map(_is_jack, self._clients))

    def leave_stopped_server(self) -> None:
        with self._lock, quiet():
            if self._jack is None or self._jack.is_running():
                return
            if self._is_on_jack:
                self._open = self._cycles = None
            for client in list(filter(_is_jack, self._clients)):
                self._clients.remove(client)
                client.delete()
            self._jack.close()
            self._jack, self._awaits_jack = None, True

    def _open_virtual(self) -> Any:
        with suppress(NotImplementedError):
            for client in self._clients[:1]:
                client.open_virtual_port(self.name)
                return client
        raise ScorefollowError(f"{self.name}: {system.no_virtual_midi()}")

    def _open_named(self) -> Any:
        ports = [(client, i, name) for client in self._clients for i, name in enumerate(_names(client))]
        names = [name for *_, name in ports]
        # The number at the end of "Port 2" may be the system's, or part of the name.
        is_whole = self._was_found or any(self.name.casefold() in name.casefold() for name in names)
        wanted = self.name if is_whole else system.lasting_midi_name(self.name)
        if wanted != self.name and not any(name.casefold().endswith(wanted.casefold()) for name in names):
            wanted = self.name
        client, index, self.name = ports[pick(wanted, names, self._kind)]
        self._was_found = True
        client.open_port(index, "in" if self._is_input else "out")
        return client

    def send(self, data: bytes) -> None:
        with self._lock:
            if self._open is None:
                raise self._stopped()
            if self._cycles is not None:
                if self._sent_in_cycle >= MESSAGES_A_CYCLE and not self._cycles.wait_past(self._cycle):
                    raise self._stalled()
                if (cycle := self._cycles.cycle()) != self._cycle:
                    self._cycle, self._sent_in_cycle = cycle, 0
                self._sent_in_cycle += 1
            self._open.send_message(data)

    def _drain(self) -> None:
        """One cycle takes the last message, and its receivers have read it only when the next begins.

        rtmidi waits for the first alone, and JACK discards what a closed port had written.
        """
        cycles, sent = self._cycles, self._sent_in_cycle
        self._cycles, self._sent_in_cycle = None, 0
        if cycles is not None and sent and not all(cycles.wait_past(cycles.cycle()) for _ in range(2)):
            raise self._stalled()

    def _stalled(self) -> OSError:
        return OSError(f"JACK has stalled; the last messages to {self.name} may be lost")

    def _stopped(self) -> OSError:
        return ConnectionError(f"the JACK server of the {self._kind} {self.name} stopped; waiting for it")

    def received(self) -> list[bytes]:
        """Polled: a callback would make the MIDI system wait for the GIL, and is unsafe to cancel."""
        with self._lock:
            return (
                [] if self._open is None else [bytes(data) for data, _ in iter(self._open.get_message, None)]
            )

    def check(self) -> None:
        """rtmidi cannot rejoin a restarted server, and would spin for ever once its buffer was full."""
        with self._lock:
            if self._is_on_jack and self._jack is not None and not self._jack.is_running():
                self._open = self._cycles = None
            if self._open is None:
                raise self._stopped()
            if not self._virtual and self.name not in _names(self._open):
                raise OSError(f"the {self._kind} {self.name} was unplugged; waiting for it")

    def close(self) -> None:
        """Raises OSError if what was sent could not be seen off. The port is closed all the same."""
        with self._lock:
            client, self._open = self._open, None
            if client is not None:
                try:
                    self._drain()
                finally:
                    with quiet():
                        client.close_port()

    def release(self) -> None:
        """Closes it for good."""
        self.close()
        with self._lock, quiet():
            while self._clients:
                self._clients.pop().delete()
            if self._jack is not None:
                self._jack.close()
                self._jack = None
