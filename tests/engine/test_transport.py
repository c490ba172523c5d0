import json
import os
import pty
import re
import signal
import subprocess
import threading
import urllib.request

import pytest
import soundfile

from scorefollow import ScorefollowError
from scorefollow.files.onset_log import read_log
from scorefollow.offline import refine
from tests.engine.takes import FOLLOW, entries, following, minuet, osc_show, running, said, short_take
from tests.receivers import LOOPBACK, UdpReceiver, free_port, send_osc, send_packet, wait_for

RAW = "f32le:16000:1"


def play(engine, file, bars):
    samples = short_take(bars).samples
    samples = samples[: len(samples) // 160 * 160]
    end = engine.snapshot()["time"] + len(samples) / 16000
    file.write(samples.tobytes())
    wait_for(lambda: engine.snapshot()["time"] > end - 0.1)


def test_the_transport_over_osc(tmp_path, pipe):
    port, log = free_port(), tmp_path / "live.csv"

    def command(name, *args):
        before = len(entries(log, "command"))
        send_osc(port, f"/scorefollow/{name}", *args)
        wait_for(lambda: len(entries(log, "command")) > before)

    with UdpReceiver() as receiver:
        show = osc_show(tmp_path / "show.toml", receiver.port, bars=(1, 2, 3, 4, 17, 18))
        with running(
            input=pipe[0], raw=RAW, hold=True, show=show, log=log, control=(LOOPBACK, port)
        ) as engine:
            play(engine, pipe[1], range(2))
            assert engine.snapshot()["held"] and not read_log(log)
            send_packet(port, b"/scorefollow/fire\xff\xff")
            send_osc(port, "/scorefollow/goto", 99)
            wait_for(lambda: said(engine, "99"))
            for step in (["start"], ["fire"], ["next"], ["next"], ["previous"], ["fire", "bar 4"]):
                command(*step)
            wait_for(lambda: engine.snapshot()["next_cues"][0]["name"] == "bar 3")
            play(engine, pipe[1], range(4))
            command("goto", "mark C")
            command("mute")
            play(engine, pipe[1], range(16, 18))
            command("unmute")
            command("hold")
            command("start")
            play(engine, pipe[1], range(16, 18))
            with pytest.raises(ScorefollowError, match="no cue called"):
                engine.command("fire", "thunder")
    assert receiver.args("/go") == [(1,), (4,), (3,), (17,), (18,)]
    assert [entry.name for entry in entries(log, "muted")] == ["bar 17", "bar 18"]
    assert [cue["manual"] for cue in engine.snapshot()["fired_cues"]] == [True, True, False, False, False]


def test_the_page_is_served_and_drives_the_engine(tmp_path, pipe):
    with UdpReceiver() as receiver:
        show = osc_show(tmp_path / "show.toml", receiver.port)
        with following("--input", pipe[0], "--raw", RAW, "--show", show, "--web", "0") as process:
            url = re.search(r"http://127\.0\.0\.1:\d+/", "".join(process.lines))[0]
            body, headers = json.dumps({"name": "fire"}).encode(), {"Content-Type": "application/json"}
            urllib.request.urlopen(urllib.request.Request(url + "command", body, headers)).close()
            assert wait_for(lambda: receiver.messages) == [("/go", 1)]


def test_the_terminal_shows_the_position_and_takes_keys(tmp_path, whole):
    ours, theirs = pty.openpty()
    screen = bytearray()

    def watch():
        with pytest.raises(OSError):
            while True:
                screen.extend(os.read(ours, 4096))

    with UdpReceiver() as receiver:
        command = [
            *FOLLOW,
            "--input",
            whole[1],
            "--show",
            osc_show(tmp_path / "s.toml", receiver.port, bars=[30]),
        ]
        process = subprocess.Popen(command, stdin=theirs, stderr=theirs, start_new_session=True)
        os.close(theirs)
        threading.Thread(target=watch, daemon=True).start()
        try:
            line = rb"following +bar +1 +beat \d\.\d +tempo +\d+ +confidence \d\.\d\d +level +-\d+ dB"
            wait_for(lambda: re.search(line, bytes(screen)))
            os.write(ours, b" g9\n")
            wait_for(lambda: re.search(rb"waiting +bar +9", bytes(screen)))
            os.write(ours, b"q")
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert receiver.messages == [("/go", 30)]


def test_ctrl_c_ends_cleanly(tmp_path, whole):
    log, record = tmp_path / "live.csv", tmp_path / "take.wav"
    with following("--input", whole[1], "--log", log, "--record", record) as process:
        wait_for(lambda: read_log(log))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert process.lines[-1].startswith(f"{len(read_log(log))} onsets")
    assert soundfile.info(record).duration >= read_log(log)[-1].emitted


def test_after_a_kill_the_files_are_whole_and_can_be_refined(tmp_path, pipe):
    log, record, take = tmp_path / "live.csv", tmp_path / "take.wav", short_take(range(8))
    with UdpReceiver() as receiver:
        show = osc_show(tmp_path / "show.toml", receiver.port)
        with following("--input", pipe[0], "--raw", RAW, "--log", log, "--record", record, "--show", show):
            pipe[1].write(take.samples.tobytes())
            # The input never ends, so nothing that is waited for here can come from closing the files.
            wait_for(lambda: soundfile.info(record).duration > take.duration - 0.02)
            wait_for(lambda: take.onsets[-1].quarter in [row.quarter for row in read_log(log)])
    assert [cue.late for cue in refine(minuet(), record, log).cues] == pytest.approx([0, 0, 0], abs=0.15)


def test_a_full_disk_is_reported_and_the_cues_go_on(tmp_path, short_wav):
    with UdpReceiver() as receiver:
        show = osc_show(tmp_path / "show.toml", receiver.port)
        command = [*FOLLOW, "--input", short_wav, "--fast", "--show", show]
        run = subprocess.run([*command, "--log", "/dev/full", "--record", "/dev/full"], capture_output=True)
    assert receiver.args("/go") == [(1,), (2,), (3,)]
    assert run.returncode == 1 and b"No space left" in run.stderr and b"Traceback" not in run.stderr
