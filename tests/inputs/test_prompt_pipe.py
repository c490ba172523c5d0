import os
import threading

import numpy as np
import pytest

from scorefollow.inputs.prompt_pipe import PromptPipe
from tests.receivers import wait_for


@pytest.fixture
def ends():
    reading, writing = os.pipe()
    pipe = PromptPipe(writing)
    pipe.open()
    with open(reading, "rb") as reader:
        yield pipe, reader
    os.close(writing)


def test_a_reader_that_keeps_up_needs_no_other_thread(ends):
    pipe, reader = ends
    pipe.send(b"first")
    assert (pipe.waiting, reader.read(5)) == (0, b"first")


def test_a_reader_that_falls_behind_gets_everything_in_order(ends):
    pipe, reader = ends
    random = np.random.default_rng(0)
    messages = [random.bytes(size) for size in random.integers(1, 20_000, 400)]
    for message in messages[:200]:
        pipe.send(message)
    assert pipe.waiting > 100
    threading.Thread(target=lambda: [pipe.send(message) for message in messages[200:]]).start()
    assert reader.read(sum(map(len, messages))) == b"".join(messages)
    wait_for(lambda: not pipe.waiting)


def test_a_reader_that_has_gone_is_no_fault_of_the_sending_thread(ends):
    pipe, reader = ends
    reader.close()
    pipe.send(b"lost")
    assert pipe.waiting == 1
