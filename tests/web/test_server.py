import gzip
import json
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from scorefollow.errors import ScorefollowError
from scorefollow.web import engraver
from scorefollow.web.server import MOST_CONNECTIONS, WebServer
from tests.receivers import wait_for
from tests.web.desk import MINUET, Desk, minuet

FIRE = '{"name": "fire"}'


@pytest.fixture
def desk():
    return Desk(minuet(engraved=False))


@pytest.fixture
def server(desk):
    with WebServer(desk, 0) as server:
        yield server


def ask(server, path, body=None, headers=None):
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        sent = {"Content-Type": "application/json"} | (headers or {})
        connection.request("GET" if body is None else "POST", path, body, sent)
        answer = connection.getresponse()
        return answer.status, answer.read(), answer.headers


def snapshots(server):
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        connection.request("GET", "/events")
        with connection.getresponse() as stream:
            yield from (json.loads(line[5:]) for line in stream if line.strip())


def test_it_listens_on_loopback_without_a_token(server, desk):
    assert server.url == f"http://127.0.0.1:{server.port}/"
    assert ask(server, "/command", '{"name": "goto", "argument": "5"}')[0] == 200
    assert desk.commands.get_nowait() == ("goto", "5")
    assert next(view for view in snapshots(server) if view["bar"] == "5")["ahead"][:2] == [5, 6]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "["},
    ],
)
def test_other_sites_can_neither_drive_nor_read_it(server, desk, headers):
    assert ask(server, "/command", FIRE, headers)[0] == 403
    assert [ask(server, path, None, headers)[0] for path in ("/state", "/events", "/sheet")] == [403] * 3
    assert desk.commands.empty()


def test_only_a_json_post_is_a_command(server, desk):
    assert ask(server, "/command", FIRE, {"Content-Type": "text/plain"})[0] == 415
    assert ask(server, "/command?name=fire")[0] == 404
    assert ask(server, "/../server.py")[0] == 404
    assert desk.commands.empty()


@pytest.mark.parametrize(
    "body",
    ["", "{", "[]", '{"name": 3}', '{"name": "goto", "argument": 3}', '{"name": "x"}', "[" * 4000, b"\xff"],
)
def test_a_bad_command_is_explained(server, desk, body):
    status, text, _ = ask(server, "/command", body)
    assert status == 400 and b"command" in text
    assert desk.commands.empty()


def test_off_loopback_everything_needs_the_token(desk):
    with WebServer(desk, 0, "0.0.0.0") as server:
        assert len(server.token) >= 16 and server.url.endswith(f"/?token={server.token}")
        for query in ("", "?token=", "?token=wrong", "?token=%C3%A9%FF"):
            assert {ask(server, path + query)[0] for path in ("/", "/sheet", "/state", "/events")} == {403}
            assert ask(server, "/command" + query, FIRE)[0] == 403
        command = f"/command?token={server.token}"
        assert ask(server, command, FIRE, {"Origin": "http://other.example"})[0] == 403
        assert desk.commands.empty()
        assert ask(server, command, FIRE, {"Host": "booth:80", "Origin": "http://booth:80"})[0] == 200


def test_a_taken_or_impossible_port_is_one_clear_line(server, desk):
    for port in (server.port, 70000):
        with pytest.raises(ScorefollowError, match=f"127.0.0.1:{port}"), WebServer(desk, port):
            pass


def test_values_that_json_lacks_are_sent_as_null(server, desk):
    desk.set(tempo=float("nan"), time=1.0)
    assert next(view for view in snapshots(server) if view["time"] == 1)["tempo"] is None


def test_browsers_share_snapshots_and_one_that_stalls_holds_up_nobody(server, desk):
    taken = iter(range(10**6))
    desk.snapshot = lambda: desk.state | {"time": next(taken), "messages": ["x" * 2_000_000]}
    with socket.create_connection(("127.0.0.1", server.port)) as stalled:
        stalled.sendall(b"GET /events HTTP/1.0\r\nHost: localhost\r\n\r\n")
        first, second = snapshots(server), snapshots(server)
        seen = [(next(first)["time"], next(second)["time"]) for _ in range(8)]
    assert {one for one, _ in seen if one} & {other for _, other in seen}
    assert seen[-1][0] > seen[0][0]


def test_connections_are_limited(server):
    with ExitStack() as connections:
        address = ("127.0.0.1", server.port)
        opened = [
            connections.enter_context(socket.create_connection(address)) for _ in range(MOST_CONNECTIONS + 1)
        ]
        assert opened[-1].recv(1) == b""


def test_closing_sends_the_last_state_and_ends_the_stream(desk):
    with WebServer(desk, 0) as server:
        stream = snapshots(server)
        next(stream)
        desk.set(state="ended")
    assert list(stream)[-1]["state"] == "ended"


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("import os; os.kill(os.getpid(), 9)", "crashed"),
        ("raise SystemExit('no such clef')", "no such clef"),
        ("import time; time.sleep(600)", "too long"),
    ],
)
def test_a_failed_engraver_leaves_the_piano_roll(monkeypatch, program, cause):
    monkeypatch.setattr(engraver, "COMMAND", [sys.executable, "-c", program])
    monkeypatch.setattr(engraver, "TIME_LIMIT", 0.3 if cause == "too long" else 60)
    with WebServer(Desk(minuet()), 0) as server:
        notices = (view["sheet"]["notice"] for view in snapshots(server))
        assert cause in next(notice for notice in notices if "piano roll" in notice)
        assert json.loads(gzip.decompress(ask(server, "/sheet")[1]))["kind"] == "roll"


def test_closing_ends_an_engraver_that_is_still_at_work(monkeypatch):
    children, start = [], subprocess.Popen
    monkeypatch.setattr(engraver, "COMMAND", [sys.executable, "-c", "import time; time.sleep(600)"])
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[-1])
    with WebServer(Desk(minuet()), 0):
        wait_for(lambda: children)
        assert children[-1].poll() is None
    assert children[-1].poll() is not None


def test_verovio_stays_out_of_the_engines_process():
    program = (
        "import sys; from scorefollow.web import engraver, server;"
        "from scorefollow.score.load import load_score;"
        "assert engraver.Engraver(load_score(sys.argv[1])).run(); print('verovio' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program, MINUET], text=True) == "False\n"
