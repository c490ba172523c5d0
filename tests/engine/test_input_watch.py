import numpy as np
import soundfile

from scorefollow.cli.terminal import status_line
from scorefollow.engine.input_watch import InputWatch
from tests.engine.takes import running, said, short_take
from tests.receivers import wait_for

RATE = 16000


def noise(seconds, decibels):
    return np.random.default_rng(0).uniform(-1, 1, seconds * RATE) * 10 ** (decibels / 20)


def watch(*stretches):
    """The fault after each stretch, and all that was said."""
    messages, faults = [], []
    watcher = InputWatch(messages.append, RATE)
    for stretch in stretches:
        for block in np.array_split(stretch.clip(-1, 1).astype(np.float32), len(stretch) // 160):
            watcher.hear(block)
        faults.append(watcher.fault)
    return faults, messages


def test_clipping_is_said_once_and_shown_while_it_lasts():
    faults, messages = watch(noise(1, 6), noise(4, -10), noise(2, -10), noise(1, 6))
    assert faults == ["clipping", "clipping", "", "clipping"]
    assert len(messages) == 1 and "gain down" in messages[0]


def test_a_normalised_take_a_knock_and_a_quiet_hall_are_no_fault():
    take = short_take().samples
    assert watch(take / abs(take).max(), noise(1, 6)[:800], noise(30, -70)) == (["", "", ""], [])


def test_a_faint_input_and_one_that_goes_dead():
    faults, messages = watch(noise(4, -66), noise(2, -66), noise(1, -30), noise(9, -200), noise(2, -200))
    assert faults == ["", "silent", "", "", "silent"]
    assert "almost silent" in messages[0]


def test_the_engine_and_the_terminal_tell_of_it(tmp_path):
    loud = np.tile((short_take().samples * 8).clip(-1, 1), 10)
    soundfile.write(tmp_path / "loud.wav", np.column_stack([loud, loud]), RATE)
    with running(input=tmp_path / "loud.wav") as engine:
        wait_for(lambda: engine.snapshot()["input_fault"])
        assert said(engine, "clipping")
        assert status_line(engine.snapshot()).startswith("INPUT CLIPPING")
