"""The page on a programme."""

import pytest
from playwright.sync_api import expect

from scorefollow.engine_setup import Performance, Piece, Programme, Setup
from tests.engine.conftest import pipe  # noqa: F401
from tests.engine.evenings import first
from tests.music import tune
from tests.web.browser import LAPTOP, TABLET, expect_cursor_in
from tests.web.desk import MARKUP, minuet


@pytest.fixture
def evening(pipe):  # noqa: F811
    pieces = [Piece(minuet(), "Minuet"), Piece(tune(6), MARKUP), Piece(tune(3), "Encore", waits=True)]
    setup = Setup(input=pipe[0], raw="f32le:16000:1", start=72.0, web=("127.0.0.1", 0))
    with Performance(Programme(pieces), setup) as performance:
        yield performance.engine


def test_every_browser_shows_the_piece_that_is_on_and_can_pick_another(evening, pipe, visit):  # noqa: F811
    desk, stand = visit(evening.page_url, LAPTOP), visit(evening.page_url + "#stand,lock", TABLET)
    expect(desk.locator(".sheet.engraving")).to_be_visible()
    expect_cursor_in(desk, 25)
    pipe[1].write(first().tobytes())
    for page in (desk, stand):
        expect(page.locator("#piece option:checked")).to_have_text(f"2. {MARKUP}")
        expect(page.locator(".sheet.roll")).to_be_visible()
        expect_cursor_in(page, 1)
    expect(stand.locator("#piece")).to_be_disabled()

    desk.select_option("#piece", "3")
    assert evening.snapshot()["piece"] == 2
    desk.get_by_role("button", name="Change piece").click()
    expect(stand.locator("#state")).to_have_text("Held")
    expect(stand.locator(".systems [data-bar]")).to_have_count(3)
    evening.command("piece", "minuet")
    evening.command("goto", "9 pass 2")
    expect(stand.locator(".sheet.engraving")).to_be_visible()
    expect(desk.locator("#bar-label")).to_have_text("Bar · pass 2")
    expect_cursor_in(desk, 9)
