"""`scorefollow open`, from a dropped score to its report, on a dummy JACK server."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import expect

from scorefollow.demo import DUET, MINUET
from scorefollow.demo.synthesis import Playing, perform
from tests.engine.takes import minuet
from tests.jack import SAMPLE_RATE, Player, jack_server
from tests.receivers import wait_for
from tests.sound.hall import Loudspeakers
from tests.web.browser import expect_cursor_in

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


@contextmanager
def opened(folder, elsewhere):
    """`elsewhere` stands for the user's home, cache and temporary files."""
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "TMPDIR"), str(elsewhere))
    command = [sys.executable, "-m", "scorefollow", "open", folder, "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, cwd=elsewhere, env=os.environ | places, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield (
                process,
                next(link[0] for line in process.stderr if (link := re.search(r"http://\S+", line))),
            )
        finally:
            process.terminate()


def test_from_a_dropped_score_to_learning_and_the_report(tmp_path, visit):
    folder, elsewhere = tmp_path / "my pieces", tmp_path / "elsewhere"
    elsewhere.mkdir()
    take = perform(minuet(), range(6), Playing(speed=1.6, lead_in=0.5, tail=0.5, sample_rate=SAMPLE_RATE))
    with (
        jack_server(period=1024),
        Player() as player,
        Loudspeakers() as hall,
        opened(folder, elsewhere) as (process, url),
    ):
        page = visit(url)

        def press(name):
            page.get_by_role("button", name=name, exact=True).click()

        expect(page.locator("#limits")).to_contain_text("64 MB")
        page.evaluate(DROP, ["broken.musicxml", "<score-partwise"])
        expect(page.locator("#trouble")).to_contain_text("broken.musicxml")
        page.evaluate(DROP, ["Menuett für <mich>.musicxml", MINUET.read_text("utf-8")])
        expect(page.get_by_label("Menuett für _mich_.musicxml")).to_be_checked()
        page.get_by_label("Input", exact=True).select_option(label="stage")
        player.play((take.samples * 20).clip(-1, 1).repeat(20))
        expect(page.locator("#level-advice")).to_contain_text("clipping")
        expect(page.get_by_role("meter")).to_have_attribute("aria-valuenow", re.compile(r"^-?\d$"))
        player.play(take.samples[:0])

        press("Follow")
        expect(page.locator("#clock")).to_have_text(re.compile("[1-9]"), timeout=300_000)
        player.play(take.samples)
        expect(page.locator("#bar")).to_have_text(re.compile("[567]"))
        press("Hold")
        expect(page.locator("#state")).to_have_text("Held")
        expect_cursor_in(page, page.inner_text("#bar"))
        press("Home")
        expect(page.locator("#now")).to_contain_text("recording take 1")
        press("Stop")

        press("Make report")
        with page.expect_popup(timeout=300_000) as popup:
            page.get_by_role("link", name="Open report").click(timeout=300_000)
        expect(popup.value.locator("#title")).to_have_text("Minuet in G")
        popup.value.get_by_role("button", name="Play", exact=True).click()
        expect(popup.value.locator("#where")).to_have_text("Bar 2")
        popup.value.close()
        press("Learn from it")
        expect(page.locator("#job")).to_contain_text("learned from", timeout=300_000)
        expect(page.get_by_label("Use what was learned")).to_be_checked()
        page.get_by_label("Record this take").uncheck()
        press("Follow")
        press("Home")
        press("Stop")

        page.evaluate(DROP, ["duet.abc", DUET.read_text().replace("A c f | e2 d", "z3 | z3")])
        page.get_by_label("Play the other parts with me").check()
        expect(page.locator("#follow")).to_be_disabled()
        page.get_by_label("Part to follow").select_option(label="Tune alone")
        page.get_by_label("Output").select_option("hall")
        press("Follow")
        press("Start")
        wait_for(lambda: any(block.any() for block in hall.blocks[-20:]))
        press("Home")
        press("Stop")
        press("Quit")
        assert process.wait(60) == 0 and "Traceback" not in process.stderr.read()
    kept = {path.name for path in (folder / "Menuett für _mich_.musicxml.takes").iterdir()}
    assert kept == {"take-1.wav", "take-1.csv", "take-1.events.csv", "take-1.html", "learned.npz"}
    assert not list(elsewhere.iterdir())
    launcher = subprocess.run([folder / "Open scorefollow.sh", "--help"], capture_output=True, text=True)
    assert "usage: scorefollow open" in launcher.stdout
