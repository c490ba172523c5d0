"""Each browser's own size and parts."""

import pytest
from playwright.sync_api import expect

from scorefollow.web.engraving import engrave
from scorefollow.web.layout import Layout
from scorefollow.web.piano_roll import draw_roll
from scorefollow.web.server import WebServer
from tests.web.browser import LAPTOP, TABLET, bar, expect_cursor_in
from tests.web.desk import Desk, minuet, musicxml
from tests.web.reading import read_through
from tests.web.test_engraving import REST, SCALE, written
from tests.web.test_server import ask


def direction(content):
    return f"<direction><direction-type>{content}</direction-type></direction>"


@pytest.fixture
def trio(tmp_path):
    """The second horn rests in bars 2 to 9. Only the flute's staff has the signs."""
    signs = direction("<rehearsal>Q</rehearsal>") + direction("<words>rit.</words>")
    signs += direction("<words>dolce</words>")
    text = musicxml([SCALE] * 40, parts=["Flute", "Horn", "Horn"])
    text = text.replace('<measure number="5">', '<measure number="5">' + signs, 1)
    before, opening, last = text.partition('<part id="P2">')
    for number in range(2, 10):
        last = last.replace(f'"{number}">{SCALE}', f'"{number}">{REST}')
    return written(tmp_path, "a.xml", before + opening + last)


def test_a_part_has_its_rests_and_the_signs_that_are_for_everyone(trio):
    sheet = engrave(trio, Layout(parts=frozenset({"Horn (2)", "Tuba"})))
    drawn = "".join(system.svg for system in sheet.systems)
    assert sheet.parts == ["Flute", "Horn", "Horn (2)"]
    assert [box.bar for system in sheet.systems for box in system.boxes] == list(range(40))
    assert drawn.count("#glyph-E4E3") == 8 and drawn.count("#glyph-E0A4") == 32 * 4  # rests and noteheads
    assert ">Q<" in drawn and "rit." in drawn and "dolce" not in drawn and "Flute" not in drawn


def test_a_piano_is_one_part_and_a_score_without_the_chosen_part_stays_whole():
    whole, other = engrave(minuet()), engrave(minuet(), Layout(parts=frozenset({"Tuba"})))
    assert len(whole.parts) == 1
    assert [system.boxes[0].bottom for system in other.systems] == [s.boxes[0].bottom for s in whole.systems]


def test_the_piano_roll_has_sizes_and_parts_too(trio):
    sheet = draw_roll(trio, Layout(200, frozenset({"Horn"})))
    assert len(sheet.systems) == 2 * len(draw_roll(trio).systems)
    assert "part1" in sheet.systems[0].svg and "part0" not in sheet.systems[0].svg


def test_each_browser_has_its_own_size_and_parts(trio, visit):
    desk = Desk(trio)
    with WebServer(desk, 0) as server:
        operator, player = visit(server.url, LAPTOP), visit(f"{server.url}#stand", TABLET)
        expect(player.locator(".sheet.engraving")).to_be_visible()
        player.get_by_role("button", name="Layout").tap()
        player.get_by_label("Horn (2)").check()
        expect(player.locator(".systems")).not_to_contain_text("Flute")
        staff = bar(player, 1).bounding_box()["height"]
        for _ in range(2):
            player.get_by_role("button", name="Larger").tap()
        expect(player.locator("#zoom")).to_have_text("150%")
        player.get_by_role("button", name="Done").tap()
        player.reload()
        player.wait_for_function("() => view.sheet?.zoom === 150")
        assert bar(player, 1).bounding_box()["height"] > 1.25 * staff
        desk.play("6:3")
        expect_cursor_in(player, 6)
        expect_cursor_in(operator, 6)
        expect(operator.locator(".systems")).to_contain_text("Flute")
        assert not read_through(player, trio, tempo=240)["hidden"]
        assert [ask(server, f"/sheet?{query}")[0] for query in ("zoom=5", "zoom=x", "piece=2")] == [400] * 3
