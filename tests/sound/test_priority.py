"""Real-time priority, on a system that stands in for Linux's scheduler."""

import os
import time

import pytest

from scorefollow.outputs.sound import SetParameter
from scorefollow.ports import system
from tests.sound.shows import mixed, mixing, steady, trial


@pytest.fixture
def policies(monkeypatch):
    """Of each thread that has been given one; 0 is the caller."""
    given = {}
    monkeypatch.setattr(os, "nice", lambda step: 0)
    monkeypatch.setattr(os, "sched_getscheduler", lambda thread: given.get(thread, os.SCHED_OTHER))
    monkeypatch.setattr(os, "sched_setscheduler", lambda thread, policy, _: given.update({thread: policy}))
    return given


def test_it_is_taken_unless_it_is_refused_or_the_user_has_lowered_the_priority(policies, monkeypatch):
    def refuse(*_):
        raise PermissionError

    for name, stand_in in (("sched_setscheduler", refuse), ("nice", lambda step: 10)):
        with monkeypatch.context() as patch:
            patch.setattr(os, name, stand_in)
            system.hurry()
    assert not policies
    system.hurry()
    assert policies[os.getpid()] == os.SCHED_RR


def test_a_plugin_has_it_only_while_it_answers(policies, tmp_path):
    policies[0] = os.SCHED_RR
    with mixing(tmp_path, trial()) as mixer:
        mixed(mixer, steady(0.01), deadline=time.monotonic() + 60)
        assert list(policies.values()) == [os.SCHED_RR] * 2
        mixer.add(0.0, SetParameter("Trial", "hang", True))
        mixed(mixer, steady(0.01), deadline=time.monotonic())
        assert list(policies.values()) == [os.SCHED_RR, os.SCHED_OTHER]
