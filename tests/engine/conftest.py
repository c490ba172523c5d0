import os

import pytest

from scorefollow.demo.synthesis import perform
from scorefollow.score.order import written_order
from tests.engine.takes import minuet, short_take


@pytest.fixture(scope="session")
def short_wav(tmp_path_factory):
    return short_take().write_audio(tmp_path_factory.mktemp("take") / "short.wav")


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """The performance with its repeat, and its file."""
    take = perform(minuet(), written_order(minuet()))
    return take, take.write_audio(tmp_path_factory.mktemp("take") / "whole.wav")


@pytest.fixture
def pipe(tmp_path):
    """A path from which the engine gets audio only when the test writes it."""
    os.mkfifo(path := tmp_path / "audio")
    with open(os.open(path, os.O_RDWR), "wb", buffering=0) as file:
        yield path, file
