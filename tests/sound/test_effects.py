"""The mixer with a real VST3 and with pedalboard's own effects."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile

from scorefollow.cues.model import Effect
from scorefollow.outputs.sound import Bypass, PlayFile, SetParameter, StopFiles
from scorefollow.sound.effects import chain, worker
from scorefollow.sound.effects.built_in import RANGES
from scorefollow.sound.signals import CEILING_DB, gain_of, is_sane
from scorefollow.sound.timetable import Mute, Place, Rewind
from tests.receivers import wait_for
from tests.sound.plugins import built
from tests.sound.shows import HALVING, RATE, SPEAKERS, cue, mixed, mixing, steady, tone, trial

SAVING = """
import sys, numpy, pedalboard
plugin = pedalboard.load_plugin(sys.argv[1])
plugin.mix = 0.25
plugin(numpy.zeros((2, 64)), 48000)
open("soft.vstpreset", "wb").write(plugin.preset_data)
"""


def at(seconds):
    return round(seconds * RATE)


def test_a_parameter_moves_in_straight_lines_and_without_steps(tmp_path):
    show = trial('[effects.automation]\nmix = [["1", 0.1], ["2", 0.1], ["3", 0.7], ["4", 0.7], ["4", 1]]')
    with mixing(tmp_path, show) as mixer:
        for step in range(100):
            mixer.add(step / 100, Place(step * 0.1))
        mixer.add(1.1, Place(0.0))
        gain = mixed(mixer, steady(1.4)) / 0.5
    assert gain[[0, at(0.29), at(0.85), at(1.09), -1]] == pytest.approx([0.1, 0.1, 0.7, 1, 0.1], abs=1e-3)
    assert gain[at(0.55)] - gain[at(0.45)] == pytest.approx(0.2, abs=0.01)
    assert abs(np.diff(gain[: at(0.85)])).max() < 0.001
    assert abs(np.diff(gain)).max() < 0.005  # even as the place leaps


def test_cues_set_fade_and_bypass_until_the_piece_starts_afresh(tmp_path):
    with mixing(tmp_path, trial("[effects.parameters]\nMix = 0.2")) as mixer:
        mixer.add(0.1, SetParameter("trial", "mix", 0.6, fade=0.4))
        mixer.add(0.7, Bypass("Trial", True))
        mixer.add(0.8, Rewind())
        gain = mixed(mixer, steady(1.0)) / 0.5
    assert gain[[at(t) for t in (0.09, 0.32, 0.69, 0.79, 0.99)]] == pytest.approx(
        [0.2, 0.4, 0.6, 1, 0.2], abs=0.01
    )
    assert abs(np.diff(gain)).max() < 0.005


@pytest.mark.parametrize(("fault", "words"), [("crash", "crashed"), ("hang", "hung"), ("nan", "gave NaNs")])
def test_a_failing_plugin_is_reported_and_bypassed_and_the_next_goes_on(tmp_path, fault, words):
    with mixing(tmp_path, trial("[effects.parameters]\nmix = 0.2") + HALVING) as mixer:
        before = mixed(mixer, steady(0.05))
        mixer.add(0.0, SetParameter("Trial", fault, True))
        mixer.chains[0].remotes[0][1].hang_seconds = 0.05 if fault == "hang" else 60
        heard = np.concatenate([before, mixed(mixer, steady(0.05))])
    assert [heard[0], heard[-1]] == pytest.approx([0.05, 0.25], abs=1e-3)
    assert abs(np.diff(heard)).max() < 0.002
    [said] = mixer.said
    assert said.startswith(f"effect Trial {words}") and said.endswith("is bypassed")


def test_live_sound_goes_on_past_a_plugin_that_has_not_answered(tmp_path):
    with mixing(tmp_path, trial("[effects.parameters]\nmix = 0.2")) as mixer:
        mixer.add(0.0, SetParameter("Trial", "hang", True))
        heard = mixed(mixer, steady(0.011), deadline=0.0)
        assert heard[-1] == pytest.approx(0.5)
        mixer.chains[0].remotes[0][1].hang_seconds = 0.05
        wait_for(lambda: mixed(mixer, steady(0.006), deadline=0.0).any() and mixer.said)
    assert mixer.said == ["effect Trial hung, and is bypassed"]


def test_a_plugin_that_cannot_keep_up_is_rested_and_then_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(chain, "FIRST_REST", 0.01)
    with mixing(tmp_path, trial("parameters = { mix = 0.2, slow = true }")) as mixer:
        wait_for(lambda: mixed(mixer, steady(0.006), deadline=0.0).any() and mixer.said)
        wait_for(lambda: mixed(mixer, steady(0.011))[-1] == pytest.approx(0.1))
    assert mixer.said == ["effect Trial cannot keep up, and is bypassed for 0.01 s"]


def test_presets_load_from_files(tmp_path):
    subprocess.run([sys.executable, "-c", SAVING, built()], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "half.toml").write_text("gain_db = -6.0206")
    show = trial('preset = "soft.vstpreset"') + '[[effects]]\nplugin = "gain"\npreset = "half.toml"'
    with mixing(tmp_path, show) as mixer:
        assert mixed(mixer, steady(0.02))[-1] == pytest.approx(0.5 / 8, abs=1e-3)


@pytest.mark.parametrize("name", RANGES)
def test_a_built_in_effect_sounds_and_stays_sane_over_its_ranges(tmp_path, name):
    soundfile.write(hall := tmp_path / "hall.wav", np.exp(-np.arange(800) / 100), RATE)
    held = worker.Held(Effect(name, name, preset=hall if name == "Convolution" else None), 16_000, False)
    assert held.start({}) == 0
    block = np.float32([tone(250, 0.004, rate=16_000)] * 2)
    assert max(abs(held.process(block, {})).max() for _ in range(20)) > 0.01
    for each in held.description.parameters:
        assert each.low <= each.value <= each.high
        for value in (each.low, each.high, each.value):
            assert all(is_sane(held.process(block, {each.name: (value, value)})) for _ in range(20)), each


def test_a_sound_file_begins_at_its_own_frame_and_can_be_stopped(tmp_path):
    soundfile.write(path := tmp_path / "hum.wav", steady(1.0), RATE)
    with mixing(tmp_path, SPEAKERS + cue(1, file="hum.wav")) as mixer:
        mixer.add(0.0123, PlayFile(path, -6.0206))
        mixer.add(0.1, StopFiles(0.1))
        heard = mixed(mixer, tone(440, 0.3))
    assert np.flatnonzero(heard)[0] == at(0.0123)  # and with no effects the input is not heard
    assert heard[[at(0.05), at(0.15), at(0.21)]] == pytest.approx([0.25, 0.125, 0], abs=0.015)


def test_the_output_is_limited_and_mute_silences_it(tmp_path):
    played = tone(440, 0.6)
    with mixing(tmp_path, '[[effects]]\nplugin = "Gain"\n[effects.parameters]\ngain_db = 30') as mixer:
        mixer.add(0.3, Mute(True))
        mixer.add(0.5, Mute(False))
        heard = mixed(mixer, played)
    assert abs(heard).max() == pytest.approx(gain_of(CEILING_DB), abs=1e-5)
    loud = slice(at(0.1), at(0.25))
    assert heard[loud] == pytest.approx(played[loud] / 0.3 * gain_of(CEILING_DB), abs=1e-4)  # no wave is bent
    assert not heard[at(0.33) : at(0.49)].any() and heard[at(0.55) :].max() > 0.8
