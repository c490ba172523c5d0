"""A MIDI output on a dummy JACK server loses nothing, or says so."""

import signal
import subprocess
import sys

import pytest

from scorefollow.ports import jack_graph
from scorefollow.ports.midi import MESSAGES_A_CYCLE, MidiPort
from tests.jack import jack_server, late_midi_receiver

# In a process of its own, as rtmidi keeps the GIL while it waits for a cycle, and the receiver needs it.
SENDER = """
import sys
from scorefollow.ports.midi import MidiPort

port = MidiPort("desk", is_input=False)
port.open()
for number in range(int(sys.argv[1])):
    port.send(bytes([0xF2, number & 0x7F, number >> 7]))
port.release()
"""


@pytest.mark.parametrize("count", [1, 4000], ids=["the last message", "more than a cycle holds"])
def test_everything_sent_before_closing_reaches_a_late_receiver(count):
    with jack_server(), late_midi_receiver(0.03) as received:
        subprocess.run([sys.executable, "-c", SENDER, str(count)], check=True)
    assert [low | high << 7 for _, low, high in received] == list(range(count))


def test_a_stalled_server_is_an_error_on_sending_and_on_closing(monkeypatch):
    with jack_server() as server:
        port = MidiPort("out", is_input=False, virtual=True)
        port.open()
        monkeypatch.setattr(jack_graph, "STALL_SECONDS", 0.05)
        server.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(OSError, match="stalled"):
                for _ in range(4 * MESSAGES_A_CYCLE):
                    port.send(b"\xf8")
            with pytest.raises(OSError, match="may be lost"):
                port._drain()  # the rest of `close` would wait for the server to answer
        finally:
            server.send_signal(signal.SIGCONT)
            port.release()


OUTLIVING = """
from scorefollow.inputs.capture import list_inputs
from scorefollow.ports.midi import MidiPort

port = MidiPort("keys", is_input=True, virtual=True)
port.open()
print(flush=True)
input()
list_inputs()
port.release()
"""


def test_listing_audio_inputs_after_the_server_has_stopped_leaves_a_port_safe_to_close():
    with jack_server():
        process = subprocess.Popen(
            [sys.executable, "-c", OUTLIVING], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        process.stdout.readline()
    process.communicate(b"\n", timeout=60)
    assert process.returncode == 0
