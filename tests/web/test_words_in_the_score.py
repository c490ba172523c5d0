from playwright.sync_api import expect

from scorefollow.score.load import load_score
from scorefollow.web.server import WebServer
from tests.web.browser import LAPTOP, TABLET
from tests.web.desk import Desk, musicxml, note

SUNG = ["Kleid", "blank", "durch", "Wald"]
LONG = "ritardando e diminuendo poco a poco al fine"
BOXES = """() => view.views.filter((line) => line.drawing).map((line) => {
    const edges = (node) => { const {left, right} = node.getBoundingClientRect(); return [left, right]; };
    const texts = [...line.node.querySelectorAll("text")].map((text) => [text.textContent, ...edges(text)]);
    return [edges(line.node), texts];
})"""


def test_words_stay_on_the_paper_and_syllables_apart(tmp_path, visit):
    sung = [note("C", 1, f"<lyric><syllabic>single</syllabic><text>{word}</text></lyric>") for word in SUNG]
    words = f"<direction><direction-type><words>{LONG}</words></direction-type></direction>"
    (tmp_path / "a.xml").write_text(
        musicxml((["".join(sung)] * 2 + ["".join([*sung[:3], words, sung[3]])]) * 5)
    )
    with WebServer(Desk(load_score(tmp_path / "a.xml")), 0) as server:
        for size in (LAPTOP, TABLET):
            page = visit(server.url, size)
            expect(page.locator(".sheet.engraving")).to_be_visible()
            page.evaluate("document.fonts.ready.then(() => new Promise(requestAnimationFrame))")
            assert page.evaluate("[...document.fonts].map((face) => face.status)") == ["loaded"] * 4
            lines = page.evaluate(BOXES)
            assert LONG in [text for _, texts in lines for text, _, _ in texts]
            for (left, right), texts in lines:
                assert all(left <= start and end <= right for _, start, end in texts)
                edges = [edge for text, *ends in texts if text in SUNG for edge in ends]
                assert edges and edges == sorted(edges)
