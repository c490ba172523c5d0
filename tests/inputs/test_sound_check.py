import numpy as np
import pytest

from scorefollow.inputs.sound_check import judge
from scorefollow.ports import system

RATE = 8000


def heard(playing, noise, offset=0.0):
    """A second of tone and a second of pause, on the second of two channels."""
    tone = playing * np.sin(np.arange(2 * RATE)) * (np.arange(2 * RATE) < RATE)
    sound = np.clip(tone + noise * np.random.default_rng(0).normal(size=2 * RATE) + offset, -1, 1)
    return judge(np.column_stack([np.zeros(2 * RATE), sound]), RATE)


@pytest.mark.parametrize(
    ("playing", "noise", "fault"),
    [(2, 1e-4, "clips"), (0.002, 1e-5, "very quiet"), (0.5, 0.03, "never quiet"), (0, 0.03, "stands out")],
)
def test_each_fault_is_told_apart(playing, noise, fault):
    [found] = heard(playing, noise).faults()
    assert fault in found


def test_a_good_input_has_none():
    hearing = heard(0.1 * 2**0.5, 1e-3, offset=0.05)
    assert (round(hearing.loudest), round(hearing.quietest), hearing.faults()) == (-20, -60, [])


def test_dead_silence_on_a_mac_points_to_the_permission(monkeypatch):
    monkeypatch.setattr(system, "NAME", "darwin")
    assert "Privacy & Security > Microphone" in heard(0, 0).faults()[0]
