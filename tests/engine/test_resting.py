"""The stage passes over hops in which nothing can fall due."""

from itertools import pairwise

import numpy as np
import pytest
import soundfile

from scorefollow.engine.live_piece import LivePiece
from scorefollow.engine.wiring import Setup, open_engine
from scorefollow.files.journal import journal_path, read_journal
from scorefollow.inputs.source import Samples
from tests.engine.takes import minuet, osc_show
from tests.receivers import UdpReceiver

WAYS = ["", "offset_ms = -300", "offset_ms = 700", "offset_beats = -1", "offset_beats = 2", "confidence = 1"]
PAGES = '[pages]\nbreaks = [4, 7, "11:2.5"]\nlead_ms = 400\nlead_beats = 1\n'
COMMANDS = {503: "turn", 1201: "hold", 1262: "resume", 1804: "fire", 2303: "mute", 2407: "unmute"}


def run(folder, audio, more, attended, has_page):
    """The journal, the times at which the show was looked at, and the hops."""
    samples, rate = soundfile.read(audio, dtype="float32")
    hops, log = np.array_split(samples, 100 * len(samples) // rate), folder / "live.csv"
    attended.clear()
    with UdpReceiver() as receiver:
        show = osc_show(folder / "show.toml", receiver.port, more, bars=[16])
        setup = Setup(input=audio, fast=True, show=show, log=log, has_page=has_page)
        with open_engine(minuet(), setup) as engine:
            coming = enumerate(hops)

            def read(_):
                for index, hop in coming:
                    if index in COMMANDS:
                        engine.command(COMMANDS[index])
                    return Samples(hop, 0.0)
                raise EOFError

            engine.source.read = read
            engine.run()
    kinds = ("cue", "page", "command", "dropped", "withheld", "muted", "unreached")
    return [each for each in read_journal(journal_path(log)) if each.kind in kinds], [*attended], len(hops)


@pytest.mark.parametrize(("has_page", "longest_rest"), [(True, 0.075), (False, 0.125)])
@pytest.mark.parametrize("seed", range(3))
def test_resting_changes_no_cue_page_or_command(tmp_path, monkeypatch, whole, seed, has_page, longest_rest):
    random, more = np.random.default_rng(seed), PAGES + 'goto = { address = "/page", args = ["{page}"] }\n'
    for index, way in enumerate(WAYS):
        place = f"{random.integers(2, 16)}:{random.choice([1, 1.75, 2, 3.25])}"
        more += f'[[cues]]\nname = "c{index}"\nat = "{place}"\nto = "lights"\naddress = "/c"\n{way}\n'
    attend, attended = LivePiece.attend, []

    def noted(piece, events, ahead):
        attend(piece, events, ahead)
        attended.append(piece.status.time)

    monkeypatch.setattr(LivePiece, "attend", noted)
    (tmp_path / "rested").mkdir()
    rested, times, hops = run(tmp_path / "rested", whole[1], more, attended, has_page)
    monkeypatch.setattr(LivePiece, "is_at_rest", False)
    watchful, all_times, _ = run(tmp_path, whole[1], more, attended, has_page)
    assert rested == watchful and {"cue", "page", "command"} <= {each.kind for each in rested}
    assert len(all_times) == hops and len(times) < 0.7 * hops
    assert max(later - time for time, later in pairwise(times)) < longest_rest
