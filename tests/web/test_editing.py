"""Cues edited in the page, on the real engine."""

import pytest
from playwright.sync_api import expect

from tests.engine.takes import osc_show
from tests.web.browser import LAPTOP, TABLET, bar, is_readable
from tests.web.desk import MARKUP
from tests.web.stage import Lights, on_stage

MORE = """# The end of the act
[outputs.screen]
type = "text"

[[cues]]
every = "bar"
from = 30
to = "lights"
address = "/bar"
"""


def click_beat(page, number, share):
    box = bar(page, number).bounding_box()
    bar(page, number).click(position={"x": share * box["width"], "y": box["height"] / 2})


@pytest.mark.parametrize("size", [LAPTOP, TABLET])
def test_a_cue_is_added_tested_moved_and_deleted_and_all_is_undone(tmp_path, visit, size):
    with Lights() as lights:
        show = osc_show(tmp_path / "show.toml", lights.port, MORE, bars=(2,))
        original = show.read_text()
        with on_stage(tmp_path, show=show, web=("127.0.0.1", 0)) as engine:
            page = visit(engine.page_url, size)
            form, rows = page.get_by_role("form", name="Cue"), page.locator("#all-cues .open")

            def press(name, within=form):
                button = within.get_by_role("button", name=name, exact=True)
                expect(button).to_be_enabled()
                assert is_readable(page, button)
                button.click()

            expect(page.locator(".sheet.engraving")).to_be_visible()
            press("Cues", page)
            expect(rows).to_contain_text(["lights: /go 2", "every bar"])
            click_beat(page, 3, 0.4)
            expect(form.get_by_label("Place")).to_have_value("3:2")
            form.get_by_label("Name").fill(MARKUP)
            press("Save")
            expect(page.locator("#cue-error")).to_contain_text("needs an address")
            assert show.read_text() == original
            form.get_by_label("Address").fill("/storm")
            form.get_by_label("Arguments").fill("5 slow")
            press("Test")
            assert lights.next() == ("/storm", 5, "slow")
            assert show.read_text().startswith(original) and engine.snapshot()["disarmed"] == 0

            press("Move")
            click_beat(page, 5, 0.05)
            expect(rows.nth(1)).to_contain_text(f"{MARKUP}bar 5")
            form.get_by_label("Output").select_option("screen")
            form.get_by_label("Words").fill("Thunder")
            press("Save")
            expect(rows.nth(1)).to_contain_text('screen: "Thunder"')
            assert show.read_text().endswith('at = "5"\nto = "screen"\nwords = "Thunder"\n')

            page.locator(".systems .flag").get_by_text("bar 2", exact=True).click()
            press("Delete")
            expect(rows).to_have_count(2)
            assert "# The end of the act" in show.read_text()
            for listed in ("/go 2", "/storm", "3:2", None):
                press("Undo", page)
                if listed:
                    expect(page.locator("#all-cues")).to_contain_text(listed)
            expect(page.locator("#cue-undo")).to_be_disabled()
            assert show.read_text() == original

            press("Lock show", page)
            expect(page.locator("#cue-advice")).to_have_text("The show is locked.")
            rows.first.click()
            expect(form.get_by_role("button", name="Delete")).to_be_disabled()
            press("Test")
            assert lights.next() == ("/go", 2)
            show.write_text("[[")
            expect(page.locator("#show-fault")).to_be_visible()
            assert engine.snapshot()["bar"] == "1"
