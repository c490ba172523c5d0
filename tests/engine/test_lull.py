"""The analysis dozes through hops on which no receiver waits."""

import mido
import numpy as np
import pytest

from scorefollow.demo.synthesis import Playing, perform
from scorefollow.engine import lull
from scorefollow.engine.records import STDOUT
from scorefollow.engine.stage import Stage
from scorefollow.inputs.source import TICK
from tests.engine.takes import entries, minuet, osc_show, replay, running, short_take
from tests.receivers import LOOPBACK, UdpReceiver, wait_for

EARLY = '[[cues]]\nname = "early"\nat = 12\nto = "lights"\naddress = "/c"\noffset_ms = -3000\n'
PAGES = '[pages]\nbreaks = [25]\nlead_beats = 4\ngoto = { address = "/page", args = ["{page}"] }\n'


@pytest.fixture
def one_bar(tmp_path):
    return short_take(range(1)).write_audio(tmp_path / "bar.wav")


@pytest.fixture
def lulls(monkeypatch):
    """The seconds of input after which the analysis could have dozed."""
    times, analyse = [], Stage.analyse

    def noted(stage, *arguments):
        is_new = analyse(stage, *arguments)
        times.extend([stage.seconds] * stage.is_in_lull)
        return is_new

    monkeypatch.setattr(Stage, "analyse", noted)
    return times


@pytest.fixture
def dozes(monkeypatch):
    begun, after = [], lull.Doze.after
    monkeypatch.setattr(lull.Doze, "after", lambda doze, at: begun.append(at) or after(doze, at))
    return begun


@pytest.mark.parametrize("bars", [range(32), [*range(16), *range(32)]], ids=["straight on", "repeated"])
def test_no_cue_or_page_falls_due_in_a_lull(tmp_path, lulls, bars):
    take, log = perform(minuet(), bars, Playing(speed=1.2)), tmp_path / "live.csv"
    with UdpReceiver() as receiver:
        show = osc_show(tmp_path / "show.toml", receiver.port, EARLY + PAGES, bars=[1, 17])
        replay(input=take.write_audio(tmp_path / "take.wav"), fast=True, show=show, log=log)
    sent = [entry for kind in ("cue", "page") for entry in entries(log, kind)]
    assert {"bar 1", "bar 17", "early", "2"} <= {entry.name for entry in sent}
    waits = np.array([entry.time for entry in sent])[:, None] - lulls
    assert not ((waits > TICK / 2) & (waits < 0.2)).any()
    assert len(lulls) * TICK > 0.2 * take.duration


def test_a_stream_leaves_no_lull(tmp_path, lulls, whole):
    with UdpReceiver() as receiver:
        show = osc_show(tmp_path / "show.toml", receiver.port, bars=[1])
        replay(input=whole[1], fast=True, show=show, osc=[(LOOPBACK, receiver.port)])
    assert receiver.args("/scorefollow/onset") and not lulls


def test_dozing_changes_no_row_of_the_log(tmp_path, one_bar, dozes):
    replay(input=one_bar, fast=True, log=tmp_path / "fast.csv")
    assert not dozes
    replay(input=one_bar, log=tmp_path / "live.csv")
    assert dozes and (tmp_path / "live.csv").read_text() == (tmp_path / "fast.csv").read_text()


def test_a_log_on_standard_output_is_not_kept_waiting(one_bar, dozes, capfd):
    replay(input=one_bar, log=STDOUT)
    assert len(capfd.readouterr().out.splitlines()) > 2 and not dozes


def test_a_midi_file_is_not_kept_waiting(tmp_path, dozes):
    notes = [mido.Message("note_on", note=pitch, velocity=80) for pitch in minuet().onset_pitches[0]]
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save(tmp_path / "chord.mid")
    assert replay(input=tmp_path / "chord.mid").onset_count and not dozes


def test_the_operator_ends_a_doze(whole, monkeypatch, dozes):
    monkeypatch.setattr(lull, "SLACK", 3600)
    with running(input=whole[1]) as engine:
        wait_for(lambda: dozes)
        engine.command("hold")
        wait_for(lambda: engine.snapshot()["held"])
        errands = []
        engine.between_notes(lambda: errands.append("run"))
        assert wait_for(lambda: errands) == ["run"]
