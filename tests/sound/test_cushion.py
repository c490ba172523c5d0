import numpy as np
import pytest

from scorefollow.sound.output.cushion import Cushion
from scorefollow.sound.signals import as_stereo
from tests.sound.shows import RATE, tone

BLOCK = 256


def through(cushion, arrivals, sound):
    """`arrivals` says in which period of the device each block comes."""
    blocks = iter(as_stereo(sound).reshape(2, -1, BLOCK).swapaxes(0, 1))
    heard = []
    for count in np.bincount(np.int64(arrivals)):
        for _ in range(count):
            cushion.put(next(blocks))
        heard.append(cushion.take(BLOCK)[0])
    return np.concatenate(heard)


def test_on_one_clock_the_sound_is_only_delayed():
    sound, cushion = tone(440, 400 * BLOCK / RATE), Cushion(RATE, BLOCK, 2 * BLOCK)
    arrivals = np.arange(400) + (np.arange(400) % 7 == 6)
    heard = through(cushion, arrivals, sound)
    assert heard[2 * BLOCK :] == pytest.approx(sound[BLOCK : len(heard) - BLOCK], abs=1e-6)


@pytest.mark.parametrize("drift", [-6e-4, 6e-4])
def test_clocks_that_run_apart_cause_no_dropout_and_no_growing_delay(drift):
    sound, cushion = tone(100, 9000 * BLOCK / RATE), Cushion(RATE, BLOCK, 2 * BLOCK)
    heard = through(cushion, 0.5 + np.arange(9000) * (1 + drift), sound)
    assert cushion.dropouts == 0 and len(cushion) <= 3 * BLOCK
    assert abs(np.diff(heard[2 * BLOCK :], 2)).max() < 1e-4


def test_a_stall_is_one_dropout_with_no_click_and_leaves_little_delay():
    sound, cushion = tone(100, 400 * BLOCK / RATE), Cushion(RATE, BLOCK, 2 * BLOCK)
    arrivals = np.arange(400)
    arrivals[100:150] = 150
    assert abs(np.diff(through(cushion, arrivals, sound))).max() < 0.007
    assert cushion.dropouts == 1 and len(cushion) == 2 * BLOCK


@pytest.mark.parametrize(("late", "is_restored"), [(0, True), (3, False)])
def test_the_delay_that_dropouts_added_goes_once_it_is_not_needed(late, is_restored):
    sound, cushion = tone(100, 8000 * BLOCK / RATE), Cushion(RATE, BLOCK, 2 * BLOCK)
    arrivals = np.arange(8000)
    arrivals[100:150], arrivals[200:250] = 150, 250
    arrivals[500::500] += late
    heard = through(cushion, np.maximum.accumulate(arrivals), sound)
    assert cushion.dropouts == 2 and round(len(cushion) / BLOCK) == (1 if is_restored else 4)
    assert abs(np.diff(heard[300 * BLOCK :], 2)).max() < 1e-4


def test_after_a_narrow_escape_it_grows_unheard_and_rides_out_a_longer_stall():
    sound, cushion = tone(100, 2500 * BLOCK / RATE), Cushion(RATE, BLOCK, 3 * BLOCK)
    arrivals = np.arange(2500)
    arrivals[[300, 2000]] += (2, 3)
    heard = through(cushion, np.maximum.accumulate(arrivals), sound)
    assert cushion.dropouts == 0 and abs(np.diff(heard[3 * BLOCK :], 2)).max() < 1e-4


@pytest.mark.parametrize("loses_time", [False, True])
def test_the_delay_that_it_has_added_is_known_to_the_frame(loses_time):
    """The echo's canceller needs that. Each sample here is its own number."""
    cushion, errors, given = Cushion(RATE, BLOCK, 3 * BLOCK), [], 0
    for period in range(4700):
        while given <= period and not (200 <= period < 210 or 420 <= period < 424):
            cushion.put(np.tile(np.arange(given * BLOCK, (given + 1) * BLOCK, dtype=np.float32), (2, 1)))
            given += 1
        if not (loses_time and 600 <= period < 620):
            errors.append((period - 1) * BLOCK - 1 - cushion.take(BLOCK)[0, -1] - cushion.added_delay)
    assert cushion.dropouts == 2 and cushion.added_delay % BLOCK
    assert not np.any(errors[215:420]) and not np.any(errors[800:])


def test_nans_in_the_input_are_silenced_before_any_plugin_is_blamed():
    assert as_stereo(np.array([np.nan, 0.5, np.inf])).tolist() == [[0, 0.5, 0]] * 2
