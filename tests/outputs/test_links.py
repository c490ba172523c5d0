import socket
import threading
import time

import pytest
from pythonosc import slip
from pythonosc.osc_message_builder import build_msg

from scorefollow import ScorefollowError
from scorefollow.outputs.base import Message, Output
from scorefollow.outputs.link import LinkSettings
from tests.outputs.linking import linked, output, send
from tests.receivers import LOOPBACK, TcpReceiver, UdpReceiver, free_port, wait_for


def test_slip_framing_escapes_and_ends_twice():
    with TcpReceiver() as receiver, linked(output(type="osc", protocol="tcp", port=receiver.port)) as link:
        send(link, "/a", 0xC0DB)
    assert receiver.data == slip.encode(build_msg("/a", [0xC0DB]).dgram)
    assert receiver.data.count(b"\xc0") == 2


def test_eos_takes_a_length_prefix_by_default():
    with TcpReceiver() as receiver, linked(output(type="eos", port=receiver.port)) as link:
        send(link, "/eos/cue/1/5/fire")
    assert receiver.data == b"\0\0\0\x18/eos/cue/1/5/fire\0\0\0,\0\0\0"


def test_tcp_reconnects_and_sends_nothing_stale():
    port = free_port(socket.SOCK_STREAM)
    with linked(output(type="osc", protocol="tcp", port=port)) as link:
        for visit in ("/first", "/second"):
            assert wait_for(lambda: link.fault)
            link.reports.clear()
            send(link, "/stale")
            wait_for(lambda: any("/stale was not sent" in report for report in link.reports))
            with TcpReceiver(port) as receiver:
                wait_for(lambda: not link.fault)
                send(link, visit)
                wait_for(lambda: receiver.data)
            assert receiver.data == slip.encode(build_msg(visit, []).dgram)


def test_udp_shows_a_refusal_and_loses_no_cue_after_it():
    port = free_port()
    with linked(output(type="osc", port=port)) as link:
        send(link, "/lost")
        assert "nothing listens" in wait_for(lambda: link.fault)
        with UdpReceiver(port) as receiver:
            send(link, "/heard")
            wait_for(lambda: receiver.messages and not link.fault)
    assert receiver.messages == [("/heard",)]


def test_a_receiver_that_stops_reading_goes_down_while_another_is_served():
    with socket.create_server((LOOPBACK, 0)) as deaf, UdpReceiver() as receiver:
        slow = output(type="osc", protocol="tcp", port=deaf.getsockname()[1])
        settings = LinkSettings(poll=0.02, stale=0.5)
        with (
            linked(slow, settings=settings) as stuck,
            linked(output(type="osc", port=receiver.port)) as other,
        ):
            for _ in range(2000):
                send(stuck, "/big", "x" * 8000)
            send(other, "/go")
            wait_for(lambda: receiver.messages)
            assert wait_for(lambda: stuck.fault or stuck.reports)


class Gated(Output):
    def __init__(self):
        self.gate, self.entered, self.sent = threading.Event(), threading.Event(), []

    def prepare(self, cue):
        return []

    def send(self, payload):
        self.entered.set()
        self.gate.wait()
        if payload == "bug":
            raise KeyError(payload)
        self.sent.append(payload)


@pytest.mark.parametrize(("fast", "expected"), [(False, ["first", "off"]), (True, ["first", "stale", "off"])])
def test_what_piles_up_behind_a_slow_output_is_dropped_unless_fast(fast, expected):
    slow = Gated()
    with linked(slow, fast, LinkSettings(poll=0.02, stale=0.4, patience=30)) as link:
        link.send(Message("first"), 0.0)
        slow.entered.wait(30)
        link.send(Message("stale"), 0.0)
        link.send(Message("off", release=True), 0.0)
        wait_for(lambda: link.fault == "the receiver is slow")
        time.sleep(0.1)
        slow.gate.set()
    assert slow.sent == expected
    assert ("output out: 1 message was not sent" in link.reports) == (not fast)


def test_what_a_full_backlog_turns_away_is_reported():
    slow = Gated()
    with linked(slow, settings=LinkSettings(stale=30, backlog=1, patience=30)) as link:
        link.send(Message("first"), 0.0)
        slow.entered.wait(30)
        for label in ("", "", "cue 2", ""):
            link.send(Message("next"), 0.0, label)
        slow.gate.set()
    assert slow.sent == ["first", "next"]
    assert link.reports == [
        "output out: cue 2 was not sent: too many messages are waiting",
        "output out: 2 messages were not sent",
    ]


def test_what_a_stuck_output_holds_when_the_show_stops_is_reported():
    stuck = Gated()
    with linked(stuck, fast=True, settings=LinkSettings(patience=0.1)) as link:
        for label in ("", "cue 2", ""):
            link.send(Message("message"), 0.0, label)
        stuck.entered.wait(30)
    stuck.gate.set()
    assert link.reports == [
        "output out: cue 2 was not sent: the output is stuck",
        "output out: it is stuck, and was left; its last messages may be lost",
        "output out: 1 message was not sent",
    ]


def test_a_close_that_loses_messages_is_reported():
    class Leaky(Gated):
        def close(self):
            raise OSError("the last messages may be lost")

    with linked(Leaky()) as link:
        pass
    assert link.reports == ["output out: the last messages may be lost"]


def test_a_note_off_is_sent_when_the_show_stops_and_a_plugins_bug_is_survived():
    plugin = Gated()
    plugin.gate.set()
    with linked(plugin, settings=LinkSettings(stale=0.5, patience=30)) as link:
        link.send(Message("off", 600, release=True), 0.0)
        link.send(Message("later", 600), 0.0)
        link.send(Message("bug"), 0.0, "cue 1")
    assert plugin.sent == ["off"]
    assert any("cue 1 was not sent" in report for report in link.reports)


def test_an_unknown_host_is_refused_at_the_start(monkeypatch):
    def fail(*_, **__):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    with pytest.raises(ScorefollowError, match="desk: no such host"), linked(output(type="eos", host="desk")):
        pass
