"""`follow --audio-out FILE.wav`, and `render`."""

import os
import signal

import numpy as np
import psutil
import pytest
import soundfile

from scorefollow import ScorefollowError
from scorefollow.cli.main import main
from scorefollow.demo import MINUET
from scorefollow.demo.synthesis import Playing, perform
from scorefollow.engine.wiring import Setup, open_engine
from scorefollow.score.programme import Piece, Programme
from tests.engine.takes import entries, minuet, replay, running, said, short_take
from tests.receivers import wait_for
from tests.sound.shows import HALVING, SPEAKERS, cue, gain_at, left_of, show_file, trial

RATE = 16_000
SWELL = '[effects.automation]\nmix = [["1", 0.2], ["2", 0.2], ["3", 0.8]]'


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    """Four bars, their file, and the time of each quarter."""
    played = short_take(range(4))
    path = played.write_audio(tmp_path_factory.mktemp("take") / "take.wav")
    return left_of(path), path, {onset.quarter: onset.time for onset in played.onsets}


def test_the_file_holds_what_would_have_sounded_and_a_crash_stops_nothing(tmp_path, take):
    played, path, times = take
    crash = cue("3:3", effect="Trial", parameter="crash", value=True)
    show = show_file(tmp_path, SPEAKERS + trial(SWELL) + crash + cue(4, effect="Trial", bypass=True))
    engine = replay(
        input=path, fast=True, show=show, audio_out=tmp_path / "all.wav", log=tmp_path / "log.csv"
    )
    heard = left_of(tmp_path / "all.wav")
    assert len(heard) == len(played) and not engine.sounding.incomplete
    gains = [gain_at(heard, played, times[quarter] + 0.1, RATE) for quarter in (1, 4, 7, 9)]
    assert gains == pytest.approx([0.2, 0.45, 0.8, 1], abs=0.04)
    assert "effect Trial crashed, and is bypassed" in [
        row.detail for row in entries(tmp_path / "log.csv", "message")
    ]
    assert len(entries(tmp_path / "log.csv", "cue")) == 2

    cut = round(times[5] * RATE) + 17
    soundfile.write(tmp_path / "cut.wav", soundfile.read(path, dtype="int16")[0][:cut], RATE)
    replay(input=tmp_path / "cut.wav", fast=True, show=show, audio_out=tmp_path / "part.wav")
    assert np.array_equal(left_of(tmp_path / "part.wav"), heard[:cut])


def test_a_reload_changes_values_but_loads_no_plugin_and_mute_silences(tmp_path):
    show, out = show_file(tmp_path, HALVING), tmp_path / "out.wav"
    soundfile.write(tmp_path / "hum.wav", np.tile([0.5, 0.5, 0.5, 0.4], 300 * RATE // 4), RATE)

    def level():
        return np.round(left_of(out)[-200:].max(initial=-1), 2) if out.exists() and out.stat().st_size else -1

    with running(input=tmp_path / "hum.wav", show=show, audio_out=out) as engine:
        wait_for(lambda: level() == 0.25)
        processes = psutil.Process().children(recursive=True)
        for text, words in [
            (HALVING + trial(), "loaded only when"),
            (HALVING.replace("-6.0", "99.0"), "must be"),
        ]:
            show.write_text(text)
            wait_for(lambda words=words: said(engine, words))
        assert psutil.Process().children(recursive=True) == processes
        show.write_text(HALVING.replace("-6.0206", "-20"))
        wait_for(lambda: level() == 0.05)
        engine.command("mute")
        wait_for(lambda: level() == 0)
        engine.command("unmute")
        wait_for(lambda: level() == 0.05)


@pytest.fixture(scope="module")
def rehearsal(tmp_path_factory):
    """Bars 1 to 6, and then from bar 3 again: the file, its show, and when each bar begins."""
    folder = tmp_path_factory.mktemp("rehearsal")
    cues = cue(2, effect="Gain", parameter="gain_db", value=-20) + cue("4:3", effect="Gain", bypass=True)
    played = perform(minuet(), [*range(6), *range(2, 7)], Playing(speed=1.5, lead_in=0.3, tail=0.2))
    bars = [onset.time for onset in played.onsets if onset.beat == 1]
    return played.write_audio(folder / "take.wav"), show_file(folder, SPEAKERS + HALVING + cues), bars


def gains_in_bars(path, rehearsal):
    return [gain_at(left_of(path), left_of(rehearsal[0]), at + 0.3, RATE) for at in rehearsal[2]]


def test_a_mute_or_going_back_leaves_the_effects_as_they_should_be_there(tmp_path, rehearsal):
    audio, show, bars = rehearsal
    commands = [(bars[1] - 0.2, "mute"), (bars[2], "unmute"), (bars[6] - 0.1, "goto", "3")]
    setup = Setup(input=audio, fast=True, show=show, audio_out=tmp_path / "out.wav")
    with open_engine(minuet(), setup) as engine:
        read = engine.source.read

        def command_and_read(timeout):
            if commands and engine.snapshot()["time"] > commands[0][0]:
                engine.command(*commands.pop(0)[1:])
            return read(timeout)

        engine.source.read = command_and_read
        engine.run()
    wanted = [0.5, 0, 0.1, 0.1, 1, 1, 0.1, 0.1, 1, 1, 1]
    assert gains_in_bars(tmp_path / "out.wav", rehearsal) == pytest.approx(wanted, abs=0.01)


def test_render_goes_back_with_the_players(tmp_path, rehearsal):
    audio, show, _ = rehearsal
    assert (
        main(["render", str(MINUET), str(audio), "--show", str(show), "-qo", str(tmp_path / "out.wav")]) == 0
    )
    wanted = [0.5, 0.1, 0.1, 0.1, 1, 1, 0.1, 0.1, 1, 1, 1]
    assert gains_in_bars(tmp_path / "out.wav", rehearsal) == pytest.approx(wanted, abs=0.01)


def test_each_piece_of_a_programme_has_its_own_effects(tmp_path, take):
    played, path, _ = take
    pieces = [Piece(minuet(), "dry"), Piece(minuet(), "soft", show_file(tmp_path, HALVING))]
    with open_engine(
        Programme(pieces), Setup(input=path, fast=True, piece=2, audio_out=tmp_path / "o.wav")
    ) as run:
        run.run()
    assert gain_at(left_of(tmp_path / "o.wav"), played, 1.0, RATE) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("out.mp3", ".wav file"),
        ("speakers", "full speed"),
        ("old.wav", "already exists"),
        ("hum.wav", "is read"),
    ],
)
def test_a_bad_destination_is_refused_and_nothing_is_written(tmp_path, take, monkeypatch, name, words):
    monkeypatch.chdir(tmp_path)
    for kept in ("old.wav", "hum.wav"):
        soundfile.write(kept, np.ones(9) / 2, RATE)
    show = show_file(tmp_path, SPEAKERS + cue(1, file="hum.wav"))
    with pytest.raises(ScorefollowError, match=words):
        replay(input=take[1], fast=True, show=show, audio_out=name, log=tmp_path / "log.csv")
    assert len(list(tmp_path.iterdir())) == 3 and len(left_of("old.wav")) == len(left_of("hum.wav")) == 9


def test_effects_with_no_output_are_said_to_be_silent(tmp_path, take):
    assert said(replay(input=take[1], fast=True, show=show_file(tmp_path, trial())), "--audio-out")


def test_render_is_on_the_takes_clock_whatever_the_plugins_delay(tmp_path, take, capsys):
    played, path, times = take
    soundfile.write(tmp_path / "tick.wav", np.array([[0, 0.2]] * 8), RATE)
    ticks = cue("2:2", file="tick.wav") + cue(4, file="tick.wav", offset_ms=-250)
    show = (
        SPEAKERS
        + trial("parameters = { lag = 3000 }")
        + trial(f"parameters = {{ lag = 500 }}\n{SWELL}")
        + ticks
    )
    command = ["render", str(MINUET), str(path), "--show", str(show_file(tmp_path, show)), "-q", "-o"]
    assert main([*command, str(tmp_path / "out.wav")]) == 0
    left, right = soundfile.read(tmp_path / "out.wav")[0].T
    assert len(left) == len(played)
    assert left[:RATE] == pytest.approx(0.2 * played[:RATE], abs=1e-4)
    gains = [gain_at(left, played, times[quarter] - 0.005, RATE) for quarter in (3, 4, 5, 6)]
    assert gains == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=0.015)
    assert np.flatnonzero(right - left > 0.1)[::8] / RATE == pytest.approx(
        [times[4], times[9] - 0.25], abs=0.015
    )
    assert main([*command, str(path)]) == 2 and "is also an input" in capsys.readouterr().err


def test_a_render_that_is_terminated_leaves_nothing(tmp_path, take, monkeypatch):
    def blocks(*_):
        yield np.zeros((2, 256), np.float32)
        assert list(tmp_path.glob(".*.part"))
        os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr("scorefollow.sound.rendering.render", blocks)
    show = show_file(tmp_path, SPEAKERS + cue(1, file=take[1]))
    assert (
        main(["render", str(MINUET), str(take[1]), "--show", str(show), "-qo", str(tmp_path / "o.wav")]) == 1
    )
    assert list(tmp_path.iterdir()) == [show] and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_render_lets_an_echo_ring_on_and_may_replace_its_own_file(tmp_path, take):
    show = show_file(tmp_path, '[[effects]]\nplugin = "Delay"\nparameters = { delay_seconds = 1.5, mix = 1 }')
    for _ in range(2):
        assert (
            main(["render", str(MINUET), str(take[1]), "--show", str(show), "-qo", str(tmp_path / "o.wav")])
            == 0
        )
    assert left_of(tmp_path / "o.wav")[round(1.5 * RATE) :][:-50] == pytest.approx(take[0][:-50], abs=1e-4)
