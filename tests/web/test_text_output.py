"""The text output, on the real engine."""

import pytest
from playwright.sync_api import expect

from scorefollow.cues.show_file import load_show
from scorefollow.errors import ScorefollowError
from tests.engine.takes import minuet
from tests.web.browser import LAPTOP, TABLET
from tests.web.desk import MARKUP
from tests.web.stage import on_stage

ANY_PORT = "127.0.0.1", 0
SURTITLES = f"""
[outputs.english]
type = "text"
[outputs.prompter]
type = "text"

[[cues]]
name = "greeting"
at = 1
to = "english"
words = 'Greetings|{MARKUP}'
[[cues]]
name = "long"
at = 2
to = "english"
words = "{"and so on " * 150}"
[[cues]]
name = "brief"
at = 3
to = "english"
words = "soon gone"
duration_ms = 1
[[cues]]
name = "aside"
at = 3
to = "prompter"
words = ["Grüß euch", "aus Herzensgrund"]
"""


def test_words_fill_a_screen_and_never_outstay_the_show(tmp_path, visit):
    (tmp_path / "show.toml").write_text(SURTITLES, encoding="utf-8")
    with on_stage(tmp_path, web=ANY_PORT, show=tmp_path / "show.toml", web_token="a b") as engine:
        link = visit(engine.page_url).get_by_role("link", name="Screen").nth(1).evaluate("link => link.href")
        screen, prompter = visit(engine.page_url.replace("/?", "/words?"), LAPTOP), visit(link, TABLET)
        words = screen.locator("#words")
        engine.command("fire", "greeting")
        engine.command("fire", "aside")
        expect(words).to_have_text(f"Greetings\n{MARKUP}")
        expect(prompter.locator("#words")).to_have_text("Grüß euch\naus Herzensgrund")
        for clearing in (("fire", "brief"), ("start",), ("mute",)):
            engine.command("test", "long")
            expect(words).to_contain_text("and so on")
            expect(words).to_be_in_viewport(ratio=1)
            engine.command(*clearing)
            expect(words).to_have_text("")
        engine.command("unmute")
        engine.command("fire", "greeting")
        expect(words).to_contain_text("Greetings")
    expect(words).to_have_text("")


def test_words_from_a_sheet_and_a_cue_without_any(tmp_path):
    (tmp_path / "words.csv").write_text('at,words\n1,"Grüß euch, | 2 Augen"\n2,\n', encoding="utf-8")
    show = '[outputs.screen]\ntype = "text"\n[[cues]]\nsheet = "words.csv"\n'
    (tmp_path / "show.toml").write_text(show + 'words = ""\n')
    cues = load_show(tmp_path / "show.toml", minuet()).cues
    assert [cue.messages[0].payload.text for cue in cues] == ["Grüß euch,\n2 Augen", ""]
    (tmp_path / "show.toml").write_text(show)
    with pytest.raises(ScorefollowError, match="line 3: a text cue needs words"):
        load_show(tmp_path / "show.toml", minuet())
