from playwright.sync_api import expect

from scorefollow.files.journal import Entry
from scorefollow.offline.export.evening import EveningWriter
from scorefollow.offline.export.formats import Output
from scorefollow.offline.results.refinement import compare
from scorefollow.offline.results.section import Section
from tests.offline.report.takes import aligned_take
from tests.web.desk import MARKUP, minuet


def test_the_summary_names_the_unfired_cues_and_leads_to_each_piece(tmp_path, visit):
    alignment = aligned_take(minuet(engraved=False))
    journal = [Entry(40, "dropped", MARKUP, 72.0, 0.0, "jumped over"), Entry(1, "muted", "Dawn", 0.0)]
    writer = EveningWriter([Output(tmp_path / "night #1.html", "report")], MARKUP, 2, "onset", lambda _: None)
    writer.add(Section(1, MARKUP, compare(alignment, alignment.onsets, journal), start=3600.0))
    writer.add(Section(2, "Encore", None, unfired=3))
    writer.finish()

    page = visit((tmp_path / "night #1.html").as_uri())
    played, left_out = page.locator(".card").all()
    expect(played).to_contain_text("Played1:00:0")
    assert played.locator("td:first-child").all_inner_texts() == ["Dawn", MARKUP]
    expect(left_out).to_contain_text("It was not followed. 3 of its cues did not fire.")
    assert page.locator(".planted").count() == 0
    played.get_by_role("link").click()
    expect(page.locator("#unfired-title")).to_have_text("2 cues did not fire")
    assert [row.locator("td").all_inner_texts()[1:] for row in page.locator("#unfired tbody tr").all()] == [
        ["Dawn", "1:1", "the outputs were muted", "played"],
        [MARKUP, "25:1", "jumped over", "not heard"],
    ]
    expect(page.locator("#facts")).to_contain_text("Times count from1:00:00")
