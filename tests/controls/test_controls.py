import random
import struct

import pytest
from pythonosc.osc_message_builder import build_msg

from scorefollow import ScorefollowError
from scorefollow.controls.keyboard import Keyboard
from scorefollow.controls.osc import OscControl, commands_in
from scorefollow.controls.pedal import Switches
from scorefollow.ports.native import pick
from tests.receivers import LOOPBACK, send_packet, wait_for


class Recording:
    def __init__(self):
        self.commands = []

    def command(self, name, argument=None):
        self.commands.append((name, argument))

    def snapshot(self):
        return {"muted": ("mute", None) in self.commands}


def osc(name, *args):
    return build_msg(f"/scorefollow/{name}", list(args)).dgram


def bundle(packet, size=None):
    return b"#bundle\0" + bytes(8) + struct.pack(">i", size or len(packet)) + packet


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (osc("hold"), [("hold", None)]),
        (b"/scorefollow/hold\0\0\0", [("hold", None)]),
        (osc("fire", 1.0), [("fire", None)]),
        (osc("fire", 0.0), []),
        (osc("fire", "storm"), [("fire", "storm")]),
        (osc("test", "storm"), [("test", "storm")]),
        (osc("piece", 2.0), [("piece", "2")]),
        (osc("piece", 0), []),
        (osc("goto", 17.0), [("goto", "17")]),
        (osc("goto", 17, 2.5), [("goto", "17:2.5")]),
        (bundle(osc("goto", "mark B")), [("goto", "mark B")]),
        (bundle(osc("hold"), size=-4), []),
        (osc("goto", 17)[:-4], []),
        (osc("quit"), []),
        (b"", []),
    ],
)
def test_osc_commands(packet, expected):
    assert list(commands_in(packet)) == expected


def test_garbled_osc_raises_nothing_and_keeps_to_known_commands():
    chance = random.Random(0)
    for _ in range(3000):
        packet = bytearray(chance.choice([osc("goto", "B", 2.5), bundle(osc("goto", 3))]))
        for _ in range(3):
            packet[chance.randrange(len(packet))] = chance.randrange(256)
        assert {name for name, _ in commands_in(bytes(packet))} <= {"goto"}


def test_only_listed_senders_are_obeyed():
    console = Recording()
    with OscControl(LOOPBACK, 0, ["127.0.0.2"]) as control:
        control.start(console, print)
        send_packet(control.port, osc("mute"))
        send_packet(control.port, b"\xff" * 7, source="127.0.0.2")
        send_packet(control.port, osc("hold"), source="127.0.0.2")
        assert wait_for(lambda: console.commands) == [("hold", None)]


def test_the_network_needs_a_list_of_senders():
    with pytest.raises(ScorefollowError, match="--control-from"):
        OscControl("0.0.0.0", 0)


def test_keys():
    console = Recording()
    Keyboard(console, lambda: console.command("quit")).press("shr\x1b[Cp mmg18\x7f7:2\ngno\x1bzq")
    expected = ["start", "hold", "resume", "next", "previous", "fire", "mute", "unmute", "goto", "quit"]
    assert [name for name, _ in console.commands] == expected
    assert ("goto", "17:2") in console.commands


def test_the_keys_that_test_cues():
    console = Recording()
    Keyboard(console, print).press("tcstorm\ng3\n")
    assert console.commands == [("test", None), ("test", "storm"), ("goto", "3")]


def test_a_pedal_gives_one_command_a_press():
    switches = Switches({("control", 64): "fire", ("note", 21): "next"})
    presses = [(1, 30), (1.01, 70), (1.02, 0), (1.03, 90), (1.5, 127), (2, 0), (3, 127), (4, 127)]
    assert [at for at, value in presses if switches.command_for(at, bytes([0xB3, 64, value]))] == [1.01, 3, 4]
    assert [switches.command_for(5 + v, bytes([0x90, 21, v])) for v in (0, 9)] == [None, "next"]


def test_devices_are_picked_by_name():
    names = ["USB Mic 2", "USB Mic", "Line"]
    assert [pick(name, names, "input") for name in ("usb mic", "mic 2", "LINE")] == [1, 0, 2]
    with pytest.raises(ScorefollowError, match="more than one"):
        pick("USB", names, "input")
