"""Real devices and ports, on a dummy JACK server."""

import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import soundfile

from scorefollow.cli.main import main
from scorefollow.files.onset_log import read_log
from scorefollow.inputs import capturer
from tests.engine.takes import FOLLOW, entries, following, osc_show, running, said, short_take
from tests.jack import Player, jack_server, midi_receiver, midi_sender
from tests.receivers import UdpReceiver, free_port, wait_for

MIDI_CUES = """
[outputs.synth]
type = "midi"
port = "desk"
[outputs.msc]
type = "msc"
port = "desk"
[[cues]]
at = "1:3"
to = "synth"
note = 60
[[cues]]
at = "2:2"
to = "synth"
program = 5
[[cues]]
at = "3"
to = "msc"
cue = 2
list = 10
"""


@pytest.fixture(scope="module", autouse=True)
def server():
    with jack_server():
        yield


@pytest.fixture(params=["pyaudio", "sounddevice"])
def audio_library(request, tmp_path, monkeypatch):
    """Hides the other one from new processes."""
    other = {"pyaudio": "sounddevice", "sounddevice": "pyaudio"}[request.param]
    (tmp_path / f"{other}.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


def test_sound_fires_cues_on_udp_and_midi(tmp_path, audio_library):
    take, log, record = short_take(), tmp_path / "live.csv", tmp_path / "take.wav"
    with midi_receiver() as midi, Player() as player, UdpReceiver() as osc:
        show = osc_show(tmp_path / "show.toml", osc.port, MIDI_CUES)
        with following("--device", "stage", "--show", show, "--log", log, "--record", record) as process:
            player.play(take.samples)
            wait_for(lambda: player.finished and len(midi) == 4)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
    assert osc.messages == [("/go", 1), ("/go", 2), ("/go", 3)]
    assert [message.hex() for message in midi] == ["903c64", "803c00", "c005", "f07f7f02010132003130f7"]
    assert len(read_log(log)) >= len(take.onsets) - 2
    assert abs(soundfile.read(record)[0]).max() == pytest.approx(abs(take.samples).max(), rel=0.2)


@pytest.mark.parametrize(
    ("audio_library", "as_on_windows"),
    [("pyaudio", False), ("sounddevice", True)],
    indirect=["audio_library"],
)
def test_an_unplugged_device_is_reported_and_reopened(tmp_path, monkeypatch, audio_library, as_on_windows):
    monkeypatch.setattr(capturer, "CAN_WAIT_ON_PIPES", not as_on_windows)
    log, record, player = tmp_path / "live.csv", tmp_path / "take.wav", Player().__enter__()
    with running(device="stage", log=log, record=record) as engine:
        wait_for(lambda: engine.snapshot()["time"] > 0.1)
        player.__exit__()
        wait_for(lambda: said(engine, "stage was unplugged"))
        left = engine.snapshot()["time"]
        wait_for(lambda: engine.snapshot()["time"] > left + 0.3)
        with Player() as player:
            wait_for(lambda: said(engine, "stage is back"))
            player.play(short_take().samples)
            wait_for(lambda: engine.snapshot()["bar"] == "2")
    assert "unplugged" in [entry.name for entry in entries(log, "dropout")]
    assert soundfile.info(record).duration == pytest.approx(engine.snapshot()["time"], abs=0.05)


def test_midi_in_and_the_pedal_and_their_return(tmp_path):
    with UdpReceiver() as osc, midi_sender("foot") as pedal:
        show = osc_show(tmp_path / "show.toml", osc.port, bars=(1, 2, 3))
        (keys := midi_sender()).__enter__()
        with running(midi_in="keys", pedal="foot", show=show) as engine:
            keys.__exit__(None, None, None)
            wait_for(lambda: said(engine, "unplugged"))
            with midi_sender() as send:
                wait_for(lambda: said(engine, "is back"))
                began = time.monotonic()
                for onset in short_take(range(2)).onsets:
                    time.sleep(max(began + onset.time - time.monotonic(), 0))
                    for pitch in onset.pitches:
                        send([0x90, pitch, 80])
                wait_for(lambda: len(osc.messages) == 2)
            pedal([0xB0, 64, 127])
            wait_for(lambda: len(osc.messages) == 3)
    assert osc.args("/go") == [(1,), (2,), (3,)]


def test_a_midi_output_goes_down_and_comes_back(tmp_path, whole):
    show = tmp_path / "show.toml"
    show.write_text(
        '[outputs.o]\ntype = "midi"\nport = "desk"\n[[cues]]\nevery = "mark"\nprogram = "{bar}"\n'
    )
    (first := midi_receiver()).__enter__()
    with running(input=whole[1], hold=True, show=show) as engine:
        first.__exit__(None, None, None)
        wait_for(lambda: not engine.snapshot()["outputs"][0]["up"])
        engine.command("fire")
        wait_for(lambda: said(engine, "was not sent"))
        with midi_receiver() as midi:
            wait_for(lambda: engine.snapshot()["outputs"][0]["up"])
            engine.command("fire")
            assert wait_for(lambda: midi) == [b"\xc0\x09"]


def test_the_shipped_page_turner_on_a_virtual_port(tmp_path, whole):
    main(["init", "page-turner", "-o", str(show := tmp_path / "show.toml")])
    with running(input=whole[1], hold=True, show=show) as engine:  # noqa: SIM117
        with midi_receiver(connect_to="scorefollow:scorefollow") as midi:
            engine.command("goto", "page 2")
            engine.command("goto", "1")
            wait_for(lambda: len(midi) == 2)
    assert midi == [bytes([0xB0, 20, 127]), bytes([0xB0, 21, 127])]


def test_midi_clock_with_song_position(tmp_path):
    (show := tmp_path / "show.toml").write_text('[outputs.daw]\ntype = "midi"\nport = "desk"\nclock = true\n')
    audio = short_take(range(16, 20)).write_audio(tmp_path / "take.wav")
    with midi_receiver() as midi:
        subprocess.run([*FOLLOW, "--input", audio, "--fast", "--from", "17", "--show", show], check=True)
        wait_for(lambda: b"\xfc" in midi)
    assert midi[:2] == [bytes([0xF2, 192 & 0x7F, 1]), b"\xfb"]
    assert midi.count(b"\xf8") == pytest.approx(12 * 24, abs=24) and midi[-1] == b"\xfc"


def test_the_doctor_hears_the_input_and_tries_each_output_without_a_cue(tmp_path):
    away = f'[outputs.away]\ntype = "eos"\nport = {free_port(socket.SOCK_STREAM)}\n'
    with midi_receiver() as midi, Player() as player, UdpReceiver() as osc:
        show = osc_show(tmp_path / "show.toml", osc.port, away + MIDI_CUES)
        player.play(np.tile(np.repeat(np.float32([1, -1]), 16), 10**6))
        command = [*FOLLOW[:3], "doctor", "--device", "stage", "--seconds", "0.3", "--show", show]
        run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 1
    lines = [" ".join(line.split()) for line in run.stdout.splitlines()]
    expected = ["ok speed the kernels", "MEND input the input clips", "ok output lights: nothing refused"]
    for start in [*expected, "ok output synth: connected", "MEND output away: Connection refused: start"]:
        assert any(line.startswith(start) for line in lines), lines
    assert (osc.messages, midi) == ([("/scorefollow/doctor",)], [])


def test_devices_lists_inputs_and_ports(audio_library):
    with midi_receiver(), midi_sender(), Player():
        run = subprocess.run([*FOLLOW[:3], "devices"], capture_output=True, text=True, check=True)
    audio, inputs, outputs = run.stdout.split("\nMIDI ")
    assert "stage  (1 ch, 16000 Hz" in audio and "keys:out" in inputs and "desk:in" in outputs
    assert run.stderr == ""


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--device", "nowhere"], "nowhere: no such audio input; there are: "),
        (["--device", "stage", "--channel", "3"], "stage: no channel 3"),
        (["--midi-in", "nowhere"], "nowhere: no such MIDI input"),
        (["--device", "stage", "--show", "show.toml"], "desk: no such MIDI output"),
    ],
)
def test_an_unknown_device_or_port_gets_one_line(tmp_path, options, words):
    osc_show(tmp_path / "show.toml", free_port(), MIDI_CUES, bars=())
    with Player():
        run = subprocess.run(
            [*FOLLOW, *options, "--log", "a.csv"], capture_output=True, text=True, cwd=tmp_path
        )
    assert run.returncode == 2 and words in run.stderr and run.stderr.count("\n") == 1
    assert not (tmp_path / "a.csv").exists()


def test_audio_and_midi_return_after_the_whole_audio_system_has_died(tmp_path):
    outputs = (
        f'[outputs.{name}]\ntype = "midi"\nvirtual = true\nport = "{name}"\n' for name in ("one", "two")
    )
    (show := tmp_path / "show.toml").write_text("".join(outputs))
    options = ["--device", "system", "--show", show, "--pedal", "virtual:foot"]
    name = "scorefollow-mortal"
    command = ["jackd", "-n", name, "--no-realtime", "-d", "dummy"]
    environment = os.environ | {"JACK_DEFAULT_SERVER": name}

    @contextmanager
    def mortal_server():
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
            try:
                wait_for(
                    lambda: (
                        b"system" in subprocess.run("jack_lsp", env=environment, capture_output=True).stdout
                    )
                )
                yield
            finally:
                server.terminate()

    with ExitStack() as stack:
        with mortal_server():
            process = stack.enter_context(following(*options, env=environment))
        wait_for(lambda: "system was unplugged" in (text := "".join(process.lines)) and "stopped" in text)
        with mortal_server():
            returns = ("system is back", "one is up again", "two is up again", "foot is back")
            wait_for(lambda: all(words in "".join(process.lines) for words in returns))
            ports = subprocess.run("jack_lsp", env=environment, capture_output=True, text=True).stdout
            assert {"one:one", "two:two", "foot:foot"} <= set(ports.split())
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0


def test_falling_behind_is_reported_and_a_stop_then_loses_no_sound(tmp_path):
    record = tmp_path / "take.wav"
    with Player(), running(device="stage", record=record) as engine:

        def stall():
            time.sleep(1.3)

        engine.between_notes(stall)
        wait_for(lambda: said(engine, "behind the players"))
        engine.between_notes(lambda: (stall(), engine.stop()))
        wait_for(engine._stopping.is_set)
    assert soundfile.info(record).duration > engine.snapshot()["time"] + 1.1
