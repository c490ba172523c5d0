"""Where the soloist rests, the show goes on with the accompaniment."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from scorefollow.cues.show_file import load_show
from scorefollow.events import Onset
from scorefollow.files.onset_log import read_log
from scorefollow.score.model import Jump
from scorefollow.sound.accompanist.aligned import aligned_steps
from scorefollow.sound.passage import passages_played
from scorefollow.sound.rendering import Take, cue_times
from tests.engine.takes import entries
from tests.sound.shows import SPEAKERS, cue, show_file
from tests.sound.songs import song, sung
from tests.sound.test_accompany import run, take

BEATS = [f"{bar}:{beat}" for bar in range(1, 10) for beat in (1, 3)]


def ticks(folder, places):
    soundfile.write(folder / "tick.wav", np.full(8, 0.1), 48_000)
    return show_file(folder, SPEAKERS + "".join(cue(at, name=at, file="tick.wav") for at in places))


def perform(folder, score, notes, show, commands=(), **options):
    """The cues as (quarter, time), and the time of each chord."""
    log, chords = folder / "log.csv", folder / "chords.csv"
    played = take(folder / "take.mid", [*notes, (notes[-1][0] + 6, 21, 0.01)])
    run(score, commands, input=played, show=show, log=log, accompany=[chords], **options)
    assert not entries(log, "dropped")
    fired = [(row.quarter, row.time) for row in entries(log, "cue")]
    return fired, [(row.quarter, row.time) for row in read_log(chords)]


def test_each_cue_fires_once_with_its_chord_and_the_entry_waits_for_the_soloist(tmp_path):
    score = song("--SS--S--")
    notes = sung(score, 8, 16, at=6, pace=0.4) + sung(score, 24, at=13.5, pace=0.4)
    show = ticks(tmp_path, BEATS)
    fired, chords = perform(tmp_path, score, notes, show, intro_after=1.0)
    assert [quarter for quarter, _ in fired] == list(range(0, 36, 2))
    assert [time for _, time in fired] == pytest.approx([dict(chords)[q] for q, _ in fired], abs=0.04)
    assert dict(fired)[8] >= 6 and dict(fired)[24] >= 13.5


def test_a_repeated_introduction_that_is_held_and_started_again(tmp_path):
    score = song("-SS", jumps=(Jump(0, 0, "repeat"),))
    commands = [(0.2, "start"), (1.2, "start"), (2.2, "hold"), (4, "resume")]
    fired, chords = perform(tmp_path, score, sung(score, 4, at=8), ticks(tmp_path, BEATS[:3]), commands)
    assert [quarter for quarter, _ in fired] == [0, 0, 2, 0, 2, 4]
    assert np.allclose(fired, [chord for chord in chords if chord[0] in (0, 2, 4)], atol=0.04)


def test_an_early_entry_and_a_resumed_run_fire_each_cue_once(tmp_path):
    score, log = song("--S--S"), tmp_path / "log.csv"
    options = {
        "show": ticks(tmp_path, BEATS[:12]),
        "log": log,
        "accompany": [tmp_path / "a.csv"],
        "intro_after": 0.0,
    }
    run(score, input=take(tmp_path / "one.mid", sung(score, 8, 12, at=3)), **options)
    assert 12 <= entries(log, "cue")[-1].quarter < 18  # it stopped in the interlude
    run(score, input=take(tmp_path / "two.mid", sung(score, 20, at=2)), resume=True, **options)
    assert [row.quarter for row in entries(log, "cue")] == list(range(0, 24, 2))


def test_the_page_shows_the_place_of_the_introduction(tmp_path):
    score = song("----S")
    score = replace(score, bars=tuple(replace(bar, page=1 + (int(bar.number) > 2)) for bar in score.bars))
    played = take(tmp_path / "take.mid", [(5, 21, 0.01)])
    engine = run(
        score, input=played, accompany=[tmp_path / "a.csv"], intro_after=0.0, show=ticks(tmp_path, [])
    )
    view = engine.snapshot()
    assert (view["state"], view["page"]) == ("following", 2) and 9 <= view["quarter"] < 14


def test_render_plays_the_cues_of_an_introduction_and_a_postlude_with_their_chords(tmp_path):
    score = song("-S-", jumps=(Jump(0, 0, "repeat"),))
    onsets = [Onset(5 + 0.6 * n, 4.0 + n, "2", 1.0 + n, (), 100.0, 1.0) for n in range(4)]
    steps = list(aligned_steps(score, onsets))
    chords = [chord for step in steps for chord in step.onsets]
    show = load_show(ticks(tmp_path, BEATS[:6]), score)
    times = [at for at, _ in cue_times(Take(score, None, onsets, passages_played(steps), chords), show)]
    assert times == pytest.approx(0.2 + 1.2 * np.arange(8), abs=0.01)
