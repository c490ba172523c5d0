import socket

import pytest
from pythonosc.osc_message_builder import build_msg

from scorefollow.outputs import desks, qlab_session
from scorefollow.outputs.qlab_session import NO_ANSWER, NO_CONTROL, NO_PASSCODE, NO_WORKSPACE, WRONG_PASSCODE
from tests.outputs.linking import linked, output, send
from tests.outputs.qlab import QLab
from tests.receivers import UdpReceiver, free_port, wait_for

both = pytest.mark.parametrize("protocol", ["udp", "tcp"])


@pytest.fixture(autouse=True)
def quick_beats_and_long_patience(monkeypatch):
    for name, seconds in {"BEAT": 0.03, "RETRY": 0.1, "SILENCE": 30}.items():
        monkeypatch.setattr(qlab_session, name, seconds)
    monkeypatch.setattr(desks, "ANSWER_WAIT", 20)
    monkeypatch.setattr(desks, "REPLY_WAIT", 30)


def fire(link, *numbers):
    for number in numbers:
        send(link, f"/cue/{number}/start")


@both
def test_the_passcode_is_sent_once_and_a_missing_cue_is_named(protocol):
    with QLab(protocol, "0123") as qlab, linked(output(**qlab.settings, passcode="0123")) as link:
        assert not link.fault
        fire(link, 1, 2, 9)
    assert (qlab.started, qlab.passcodes) == (["1", "2"], ["0123"])
    assert link.reports == ["output out: QLab could not carry out /cue/9/start; is there such a cue?"]


@both
@pytest.mark.parametrize(("given", "trouble"), [({"passcode": "9"}, WRONG_PASSCODE), ({}, NO_PASSCODE)])
def test_a_refusal_is_known_before_the_show_and_not_tried_again(protocol, given, trouble):
    with QLab(protocol, "0123") as qlab, linked(output(**qlab.settings, **given)) as link:
        assert link.fault == trouble
        fire(link, 1, 2)
    assert len(qlab.passcodes) == 1
    assert link.reports == [
        f"output out is down: {trouble}",
        *(f"output out: QLab denied /cue/{number}/start" for number in (1, 2)),
    ]


@both
def test_access_that_is_mended_in_qlab_is_taken_up(protocol):
    with QLab(protocol, rights="view") as qlab, linked(output(**qlab.settings, workspace="lear")) as link:
        assert link.fault == NO_WORKSPACE
        qlab.workspace = "lear"
        wait_for(lambda: link.fault == NO_CONTROL)
        qlab.rights = "view|control"
        wait_for(lambda: not link.fault)


@both
def test_a_qlab_that_starts_late_or_again_is_connected(protocol):
    port = free_port(socket.SOCK_STREAM if protocol == "tcp" else socket.SOCK_DGRAM)
    settings = {"type": "qlab", "protocol": protocol, "port": port, "reply_port": port + 10_000}
    with linked(output(**settings, passcode="1")) as link:
        for _ in range(2):
            wait_for(lambda: link.fault)
            with QLab(protocol, "1", port=port, reply_port=port + 10_000) as qlab:
                wait_for(lambda: qlab.passcodes and not link.fault)
                fire(link, 1)
                wait_for(lambda: qlab.started)


def test_silence_shows_as_down_and_its_cue_as_unconfirmed(monkeypatch):
    with QLab("udp") as qlab, linked(output(**qlab.settings)) as link:
        session = link.destination.output._session
        wait_for(lambda: session._answers_beats and session._confirms)
        qlab.is_mute = True
        monkeypatch.setattr(qlab_session, "SILENCE", 0.1)
        monkeypatch.setattr(desks, "REPLY_WAIT", 0.1)
        fire(link, 1)
        wait_for(
            lambda: link.fault == NO_ANSWER and any("not confirm /cue/1" in each for each in link.reports)
        )
        qlab.is_mute = False
        wait_for(lambda: not link.fault)


def test_cues_go_out_though_no_answer_ever_comes(monkeypatch):
    monkeypatch.setattr(desks, "ANSWER_WAIT", 0)
    with UdpReceiver() as receiver:
        settings = {"port": receiver.port, "reply_port": free_port(), "passcode": "0123"}
        with linked(output(type="qlab", **settings)) as link:
            fire(link, 1, 2)
    said = [message for message in receiver.messages if message != ("/version",)]
    assert said == [("/connect", "0123"), ("/cue/1/start",), ("/cue/2/start",)]


def test_another_program_has_the_reply_port():
    with UdpReceiver() as other, QLab("udp", "1", reply_port=other.port) as qlab:  # noqa: SIM117
        with linked(output(**qlab.settings, passcode="1")) as link:
            assert not link.fault
            fire(link, 9)
    assert "could not carry out /cue/9" in link.reports[-1]


def test_two_outputs_share_the_reply_port():
    with QLab("udp") as qlab, linked(output(**qlab.settings)) as one, linked(output(**qlab.settings)) as two:
        assert not one.fault and not two.fault
        fire(two, 9)
    assert (len(one.reports), len(two.reports)) == (0, 1)


@pytest.mark.parametrize("body", [[], [5], ["{"], ["[]"], ['{"status": 1}'], ["[" * 10**5]], ids=range(6))
def test_what_is_no_reply_is_ignored(body):
    assert qlab_session.read_reply(build_msg("/reply/connect", body).dgram) is None


def test_a_sign_of_life_that_is_not_understood_does_not_bring_the_passcode_again():
    session = qlab_session.Session("", "0123")
    sent = session.due(0)
    session.hear(qlab_session.Reply(("/connect",), "ok", "ok", ""), 0)
    for now in range(1, 9):
        sent += session.due(now)
        session.hear(qlab_session.Reply(("/thump",), "error", "", ""), now)
    assert [message.address for message in sent].count("/connect") == 1
    assert not session.trouble
