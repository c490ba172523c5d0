"""Page turns, by themselves and by hand."""

import pytest
from playwright.sync_api import expect

from scorefollow.score.load import load_score
from scorefollow.web.server import WebServer
from tests.web.browser import LAPTOP, TABLET, bar, expect_cursor_in, is_readable
from tests.web.desk import Desk, minuet, musicxml, note
from tests.web.reading import read_through

SCALE = "".join(map(note, "CDEF"))
OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline location="right"><repeat direction="backward"/></barline>'


def dance(tmp_path, staves):
    """Repeated strains of many lengths, so that their upbeats and ends fall all along the lines."""
    strains = [[OPEN + note("G"), *[SCALE] * bars, note("C", 2) + note("C") + CLOSE] for bars in range(7, 12)]
    (tmp_path / "a.xml").write_text(musicxml(sum(strains, []), parts=list("ABCDEFGHIJ"[:staves])))
    return load_score(tmp_path / "a.xml")


@pytest.mark.parametrize("staves", [3, 10])
def test_each_bar_of_a_whole_piece_is_in_sight_two_seconds_ahead(tmp_path, visit, staves):
    score = dance(tmp_path, staves)
    with WebServer(Desk(score), 0) as server:
        for size in (LAPTOP, TABLET):
            page = visit(server.url, size)
            expect(page.locator(".sheet.engraving")).to_be_visible()
            faults = read_through(page, score, tempo=240)
            assert not faults["hidden"], size
            if staves == 3 and size == TABLET:  # with less room, a strip may have to move to its own place
                assert not faults["moved"], size


def test_a_repeat_is_announced_over_the_lines_already_played(visit):
    desk = Desk(minuet(engraved=False))
    with WebServer(desk, 0) as server:
        page = visit(server.url, (1000, 620))
        desk.play("16:2")
        expect(page.locator(".preview")).to_have_attribute("data-label", "Back to bar 1")
        assert is_readable(page, bar(page, 16))
        assert is_readable(page, page.locator(".preview").get_by_role("button", name="Bar 1", exact=True))


def test_a_full_score_shows_the_next_line_when_the_engine_turns(tmp_path, visit):
    (tmp_path / "a.xml").write_text(musicxml([SCALE] * 30, parts=list("ABCDEFGHIJ")))
    desk = Desk(load_score(tmp_path / "a.xml"))
    with WebServer(desk, 0) as server:
        page = visit(server.url)
        expect(page.locator(".sheet.engraving")).to_be_visible()
        last = page.locator(".system").first.locator(".bar").count()
        desk.play(f"{last}:2", tempo=30)
        expect_cursor_in(page, last)
        expect(page.locator(".preview")).to_have_count(0)
        desk.set(page=2)
        coming = page.locator(".strip").get_by_role("button", name=f"Bar {last + 1}", exact=True)
        expect(coming).to_be_in_viewport(ratio=1)
        assert is_readable(page, coming) and is_readable(page, bar(page, last))


@pytest.fixture(params=[LAPTOP, TABLET])
def stand(request, tmp_path, visit):
    (tmp_path / "a.xml").write_text(musicxml([SCALE] * 120))
    score = load_score(tmp_path / "a.xml")
    desk = Desk(minuet(engraved=False, notes=score.notes, bars=score.bars, jumps=(), marks=()))
    with WebServer(desk, 0) as server:
        page = visit(f"{server.url}#stand", request.param)
        expect_cursor_in(page, 1)
        yield desk, page, request.param


def first_bar_shown(page):
    return page.evaluate("view.views.find((line) => view.isInView(line)).system.boxes[0].bar + 1")


def test_taps_and_pedal_keys_turn_pages_and_never_move_the_follower(stand):
    desk, page, (width, height) = stand
    page.touchscreen.tap(width / 2, height / 2)
    assert first_bar_shown(page) == 1
    page.touchscreen.tap(width - 40, height / 2)
    second = first_bar_shown(page)
    assert second > 4
    page.touchscreen.tap(60, height / 2)
    assert first_bar_shown(page) == 1
    pedals = [
        ("PageDown", "PageUp"),
        ("ArrowDown", "ArrowUp"),
        ("ArrowRight", "ArrowLeft"),
        ("Space", "Backspace"),
    ]
    for forward, back in pedals:
        page.keyboard.press(forward)
        assert first_bar_shown(page) == second
        page.keyboard.press(back)
        assert first_bar_shown(page) == 1
    page.keyboard.press("Enter")
    desk.play("2")
    expect(page.locator("#bar")).to_have_text("2")
    assert first_bar_shown(page) == second
    desk.play(str(second))
    expect(page.get_by_role("button", name="Back to the cursor")).to_be_hidden()
    desk.play("110")
    expect(bar(page, 110)).to_be_in_viewport()
    assert desk.commands.empty()


def test_a_long_press_and_a_tap_move_the_follower(stand):
    desk, page, _ = stand
    bar(page, 8).hover()
    page.mouse.down()
    offer = page.get_by_role("button", name="Follow from bar 8")
    expect(offer).to_be_visible()
    page.mouse.up()
    assert desk.commands.empty() and first_bar_shown(page) == 1
    offer.tap()
    assert desk.commands.get(timeout=30) == ("goto", "quarter 28")
