"""macOS and Windows, by stand-ins for what their libraries are documented to do."""

import locale
import os
import socket
import sys
import threading
import time
from types import SimpleNamespace
from unittest import mock

import pytest

from scorefollow.errors import ScorefollowError
from scorefollow.inputs import capture
from scorefollow.inputs.portaudio import Device, by_device, choose
from scorefollow.ports import system
from scorefollow.ports.midi import MidiPort

SCARLETT = "Analogue 1 + 2 (Focusrite Scarlett 2i2 USB)"
LISTED = [
    ("Microsoft Sound Mapper - Input", "MME"),
    (SCARLETT[:31], "MME"),
    ("Microphone (Realtek)", "MME"),
    (SCARLETT, "Windows DirectSound"),
    ("Microphone (Realtek)", "Windows WASAPI"),
    (SCARLETT, "Windows WASAPI"),
    ("Analogue 1 + 2 (wc4800_8210 Scarlett)", "Windows WDM-KS"),
]
INPUTS = [Device(index, name, 2, 48000, api, index == 1) for index, (name, api) in enumerate(LISTED)]


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(system, "NAME", "win32")


@pytest.fixture
def plugged(monkeypatch):
    """The names of the MIDI devices. Each client notes the threads that use it."""
    names = []

    class Client:
        def __init__(self, api, name):
            threads.add(threading.get_ident())

        def get_ports(self):
            threads.add(threading.get_ident())
            return [f"{name} {index}" if system.NAME == "win32" else name for index, name in enumerate(names)]

        def open_virtual_port(self, name):
            raise NotImplementedError("Virtual ports are not supported by the Windows MultiMedia API.")

        open_port = close_port = delete = get_current_api = lambda *_: None

    threads = set()
    library = SimpleNamespace(
        MidiIn=Client, MidiOut=Client, RtMidiError=KeyError, get_compiled_api=lambda: [4]
    )
    library.API_UNIX_JACK, library.API_RTMIDI_DUMMY = 3, 5
    monkeypatch.setitem(sys.modules, "rtmidi", library)
    return SimpleNamespace(names=names, threads=threads)


@pytest.mark.parametrize("wanted", ["scarlett", "Analogue", SCARLETT, SCARLETT[:31], None])
def test_a_device_under_four_audio_systems_is_one_and_wasapi_comes_first(wanted):
    assert [device.index for device in choose(INPUTS, wanted)] == [5, 3, 1]


def test_different_devices_stay_apart():
    assert len(by_device(INPUTS)) == 4
    with pytest.raises(ScorefollowError, match="more than one"):
        choose(INPUTS, "o")


def test_where_wasapi_refuses_the_next_audio_system_is_tried(monkeypatch):
    portaudio = mock.Mock(**{"inputs.return_value": INPUTS, "open.side_effect": [OSError("-9997"), print]})
    monkeypatch.setattr(capture, "start_portaudio", lambda: portaudio)
    assert capture._Capture(capture.Request("scarlett", None)).granted.name == SCARLETT
    assert [call.args[0].index for call in portaudio.open.call_args_list] == [5, 3]


def test_a_name_in_the_wrong_code_page_is_mended(windows, monkeypatch):
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _: "cp1252")
    assert system.device_name("Entrée".encode().decode("cp1252")) == system.device_name("Entrée") == "Entrée"


@pytest.mark.parametrize("wanted", ["keys 49", "Keys 49 1", "Keys 49 7"])
def test_unplugging_one_midi_device_leaves_another_open(windows, plugged, wanted):
    plugged.names[:] = ["Pedal", "Keys 49"]
    port = MidiPort(wanted, is_input=True)
    port.open()
    plugged.names[:] = ["Keys 49"]
    port.check()
    plugged.names[:] = ["Keys 61"]
    with pytest.raises(OSError, match="Keys 49 was unplugged"):
        port.check()
    port.close()
    with pytest.raises(ScorefollowError, match="no such MIDI input"):
        port.open()


def test_a_virtual_port_on_windows_gets_advice(windows, plugged):
    with pytest.raises(ScorefollowError, match="loopMIDI"):
        MidiPort("pages", is_input=False, virtual=True).open()


def test_on_macos_one_thread_makes_clients_and_lists_ports(monkeypatch, plugged):
    monkeypatch.setattr(system, "NAME", "darwin")
    plugged.names[:] = ["Keys"]
    port = MidiPort("keys", is_input=True)
    port.open()
    (other := threading.Thread(target=port.check)).start()
    other.join()
    assert len(plugged.threads) == 1 and threading.get_ident() not in plugged.threads


@pytest.mark.parametrize(("name", "options"), [("darwin", {0x10, 0x80}), ("win32", {3, 5})])
def test_each_system_is_told_to_notice_a_pulled_cable(monkeypatch, name, options):
    monkeypatch.setattr(system, "NAME", name)
    system.watch_for_pulled_cable(link := mock.Mock())
    assert options <= {c.args[1] for c in link.setsockopt.call_args_list if c.args[0] == socket.IPPROTO_TCP}


@pytest.mark.skipif(sys.platform != "linux", reason="the names are Linux's")
def test_so_is_linux():
    with socket.socket() as link:
        system.watch_for_pulled_cable(link)
        options = (socket.TCP_USER_TIMEOUT, socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL)
        assert [link.getsockopt(socket.IPPROTO_TCP, option) for option in options] == [2000, 1, 1]


def test_windows_measures_only_the_standard_descriptors(windows, monkeypatch):
    def measure(descriptor):
        if descriptor > 2:
            raise ValueError("bad file descriptor")
        return os.terminal_size((91, 20))

    monkeypatch.setattr(os, "get_terminal_size", measure)
    assert system.terminal_columns(7) == 91


def test_a_coarse_clock_is_replaced(windows, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(system, "_windows", library := mock.Mock())
        patch.setattr(system, "time", clocks := mock.Mock(wraps=time))
        clocks.get_clock_info = lambda _: SimpleNamespace(resolution=0.0156)
        assert not system.has_fine_clock()
        system.use_fine_clock()
        assert system.has_fine_clock()
    library("winmm").timeBeginPeriod.assert_called_once_with(1)
