from scorefollow.web.upcoming_bars import UpcomingBars
from tests.web.desk import minuet


def after(route, bars):
    return [route.bars_after(bar)[:1] for bar in bars][-1]


def test_a_repeat_is_expected_on_the_first_pass_only():
    route = UpcomingBars(minuet())
    assert after(route, range(16)) == [0]
    assert after(route, range(16)) == [16]
    assert after(route, range(16, 32)) == []


def test_wavering_does_not_count_as_a_pass():
    assert after(UpcomingBars(minuet()), [0, 1, 2, 3, 2, 3, *range(4, 16)]) == [0]


def test_waiting_at_the_start_begins_again():
    route = UpcomingBars(minuet())
    after(route, [*range(16), *range(20)])
    route.bars_after(0, waiting=True)
    assert after(route, range(16)) == [0]


def test_the_engine_knows_the_pass_after_a_start_in_the_middle():
    assert UpcomingBars(minuet()).bars_after(15, step=15)[0] == 0
    assert UpcomingBars(minuet()).bars_after(15, step=30)[0] == 16
