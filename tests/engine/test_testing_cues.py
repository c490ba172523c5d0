"""Trying the cues before the performance leaves them all armed."""

import pytest

from scorefollow import ScorefollowError
from scorefollow.engine_setup import Setup, open_engine
from tests.engine.takes import entries, minuet, osc_show, said
from tests.receivers import UdpReceiver

TWIN = '[[cues]]\nname = "bar 1"\nat = 20\naddress = "/go"\nargs = [20]\n'


@pytest.fixture
def perform(tmp_path, short_wav):
    """Gives the commands and then plays bars 1 to 3. Returns the engine and what was received."""

    def run(*commands, hold=True, more=""):
        with UdpReceiver() as receiver:
            show = osc_show(tmp_path / "show.toml", receiver.port, more)
            setup = Setup(input=short_wav, fast=True, hold=hold, show=show, log=tmp_path / "live.csv")
            with open_engine(minuet(), setup) as engine:
                for command in commands:
                    engine.command(*command.split(" ", 1))
                engine.run()
        return engine, [bar for (bar,) in receiver.args("/go")]

    return run


@pytest.mark.parametrize("hold", [True, False])
def test_start_arms_what_was_fired_by_hand_or_stepped_over(perform, hold):
    engine, received = perform("fire", "next", "fire", "start", hold=hold)
    assert received == [1, 3, 1, 2, 3] and not said(engine, "will not fire")


@pytest.mark.parametrize("then", [["resume"], []])
def test_playing_with_disarmed_cues_is_warned_of(perform, then):
    engine, received = perform("fire bar 2", "fire bar 3", *then, hold=bool(then))
    assert received == [2, 3, 1] and said(engine, "2 cues ahead were fired by hand")


def test_a_test_takes_each_cue_in_turn_and_never_counts(perform, tmp_path):
    engine, received = perform("test", "test", "test", "test", "test bar 3", "resume")
    assert received == [1, 2, 3, 1, 3, 1, 2, 3] and said(engine, "tested: bar 2 (2 of 3)")
    assert len(entries(tmp_path / "live.csv", "test")) == 5
    assert [entry.detail for entry in entries(tmp_path / "live.csv", "cue")] == ["on its note"] * 3
    assert len(engine.snapshot()["fired_cues"]) == 3


def test_a_place_chooses_among_cues_of_one_name(perform):
    engine, received = perform("test bar 1 @ 20", "test bar 1", "mute", "test", more=TWIN)
    assert received == [20, 1] and said(engine, "not tested: the outputs are muted")
    with pytest.raises(ScorefollowError, match="no cue called"):
        engine.command("test", "bar 1 @ 5")
