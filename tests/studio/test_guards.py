"""What the home page's server takes, and from whom."""

import io
import json
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest
from PIL import Image
from playwright.sync_api import expect

from scorefollow.demo import MINUET
from scorefollow.studio import server
from scorefollow.studio.folder import Folder
from scorefollow.studio.server import Studio
from scorefollow.studio.session import Session
from scorefollow.studio.uploads import LARGEST_UPLOAD
from tests.engine.takes import short_take
from tests.printed.paper import write_pdf
from tests.receivers import wait_for
from tests.web.browser import PHONE, TABLET, is_readable

SCORE = MINUET.read_bytes()
INPUT = {"kind": "audio", "name": "none", "channel": None}


@pytest.fixture
def studio(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "EVERY_NETWORK", "127.0.0.1")
    monkeypatch.setattr(server, "USUAL_PORT", -1)  # so that tablets get a free one
    monkeypatch.setattr(server, "own_addresses", lambda: ["127.0.0.1"])
    with Studio(Session(Folder(tmp_path / "pieces"), print), 0) as studio:
        yield studio


def ask(url, path, body=None, **headers):
    with closing(HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=60)) as connection:
        kind = "application/json" if isinstance(body, dict) else "application/octet-stream"
        sent = {"Content-Type": kind} | {name.replace("_", "-"): value for name, value in headers.items()}
        content = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", path, content, sent)
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


def upload(studio, name, content=SCORE, **headers):
    return ask(studio.url, f"/upload?name={quote(name)}", content, **headers)


def files(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_an_upload_stays_in_the_folder_and_replaces_nothing(studio, tmp_path):
    for name in ("../a.xml", "C:\\x\\a.xml", ".a.xml", "nul.xml", "é" * 300 + ".XML"):
        assert upload(studio, name)[0] == 200
    assert upload(studio, "a.xml", SCORE + b"\n") == (200, '{"score": "a (2).xml"}')
    assert (
        files(tmp_path) == files(tmp_path / "pieces") == ["_nul.xml", "a (2).xml", "a.xml", "é" * 60 + ".XML"]
    )


def test_what_is_not_a_whole_score_within_the_limits_is_refused_and_leaves_nothing(studio, tmp_path):
    assert upload(studio, "scan.pdf")[1].startswith("scan.pdf: not a PDF, or damaged")
    assert upload(studio, "take.wav", b"RIFF")[1].startswith("take.wav: ")
    assert upload(studio, "page.png")[1].startswith("page.png: not a PDF or a picture")
    for name, size in (("a.pdf", 256), ("a.mp4", 4096)):
        assert f"limit of {size} MB" in upload(studio, name, b"", Content_Length=str((size << 20) + 1))[1]
    assert "MusicXML" in upload(studio, "a.docx")[1] and upload(studio, "show.toml")[0] == 400
    assert upload(studio, "a.xml", b"")[1] == "a.xml: the file is empty"
    assert "64 MB" in upload(studio, "a.xml", b"", Content_Length=str(LARGEST_UPLOAD + 1))[1]
    with socket.create_connection(("127.0.0.1", urlsplit(studio.url).port)) as broken:
        head = "POST /upload?name=a.xml HTTP/1.0\r\nHost: localhost\r\nContent-Type: application/octet-stream"
        broken.sendall(f"{head}\r\nContent-Length: {len(SCORE) + 1}\r\n\r\n".encode() + SCORE)
        broken.shutdown(socket.SHUT_WR)
        assert b"did not arrive whole" in broken.makefile("rb").read()
    assert not files(tmp_path)


@pytest.mark.parametrize(
    "headers",
    [{"Origin": "http://other.example"}, {"Host": "rebound.example"}, {"Content_Type": "text/plain"}],
)
def test_other_sites_can_neither_upload_nor_act(studio, headers):
    assert upload(studio, "a.xml", b"", **headers)[0] in (400, 403)
    assert "empty" not in upload(studio, "a.xml", b"", **headers)[1]
    assert ask(studio.url, "/act", {"action": "quit"}, **headers)[0] in (403, 415)
    assert not studio.quitting.is_set()


def test_nothing_outside_the_folder_is_read(studio, tmp_path):
    folder = studio.session.folder.path
    (tmp_path / "outside.xml").write_bytes(SCORE)
    (folder / "link.xml").symlink_to(tmp_path / "outside.xml")
    upload(studio, "a.xml")
    (folder / "a.toml").write_text('[[cues]]\nsheet = "../cues.csv"\n')
    (folder / "a.xml.takes").mkdir()
    (folder / "a.xml.takes" / "take-1.wav").touch()
    (folder / "a.xml.takes" / "take-1.html").symlink_to(tmp_path / "outside.xml")
    for name, reason in (
        ("../outside.xml", "not in the folder"),
        ("link.xml", "not in the"),
        ("a.xml", "move that"),
    ):
        assert reason in ask(studio.url, "/act", {"action": "follow", "score": name, "input": INPUT})[1]
    (folder / "a.toml").write_text('[[effects]]\nplugin = "../Reverb.vst3"\n')
    assert "move that" in ask(studio.url, "/act", {"action": "follow", "score": "a.xml", "input": INPUT})[1]
    assert [ask(studio.url, f"/report?score=a.xml&take={take}")[0] for take in ("1", "../x")] == [400, 400]


def test_a_programme_is_listed_and_may_name_nothing_outside_the_folder(studio, tmp_path, visit):
    folder = studio.session.folder.path
    (tmp_path / "outside.xml").write_bytes(SCORE)
    (folder / "show.toml").write_text("[[cues]]\n")
    (folder / "night.toml").write_text('[[pieces]]\nscore = "../outside.xml"\n')
    assert [piece["score"] for piece in studio.view()["pieces"]] == ["night.toml"]
    request = {"action": "follow", "score": "night.toml", "input": INPUT}
    assert "move that" in ask(studio.url, "/act", request)[1]
    take = studio.session.folder.piece("night.toml").new_take()
    for ending in (".wav", ".csv", "-piece2.html"):
        take.file(ending).write_text(ending)
    take.file(".html").write_text('<a href="./take-1-piece2.html">Second</a>')
    with (page := visit(studio.url)).expect_popup() as popup:
        page.get_by_role("link", name="Open report").click()
    popup.value.get_by_role("link", name="Second").click()
    expect(popup.value.locator("body")).to_have_text("-piece2.html")
    assert ask(studio.url, "/reports/night.toml/take-1.html", Sec_Fetch_Site="cross-site")[0] == 403
    ask(studio.url, "/act", {"action": "report", "score": "night.toml", "take": 1})
    wait_for(lambda: studio.view()["job"]["state"] == "failed", 120)
    assert "move that" in studio.view()["job"]["said"]


def test_work_that_fails_says_why(studio):
    upload(studio, "a.xml")
    take = studio.session.folder.piece("a.xml").new_take()
    take.file(".wav").write_bytes(b"not sound")
    assert ask(studio.url, "/act", {"action": "learn", "score": "a.xml", "take": 1})[0] == 200
    wait_for(lambda: studio.view()["job"]["state"] == "failed", 120)
    assert studio.view()["job"]["said"].startswith("take-1.wav: ")


def test_a_movement_and_a_part_are_offered_and_have_their_own_show_and_learning(studio, visit):
    tune = "X:{0}\nT:Duet\nM:4/4\nL:1/4\nK:C\nV:1 name=Flute\nCDEF|GABc|]\nV:2 name=Oboe\nC4|G4|]\n\n"
    upload(studio, "duets.abc", (tune.format(1) + tune.format(2)).encode())
    (studio.session.folder.path / "duets.toml").touch()
    take = studio.session.folder.piece("duets.abc").new_take()
    take.file(".wav").touch()
    take.file(".json").write_text('{"movement": 3}\n')
    (take.folder / "learned-movement-2-part-2.npz").touch()
    page = visit(studio.url)
    expect(page.locator("#show-note")).to_have_text("The cues of duets.toml will fire.")
    page.get_by_label("Movement").select_option(label="Movement 2")
    expect(page.locator("#show-note")).to_contain_text("duets-movement-2.toml")
    expect(page.locator("#learned")).to_be_hidden()
    page.get_by_label("Part to follow").select_option(label="Oboe alone")
    page.reload()
    expect(page.locator("#learned")).to_be_visible()
    expect(page.locator("#takes")).to_contain_text("movement 3")
    page.get_by_role("button", name="Make report").click()
    expect(page.locator("#job")).to_contain_text("no movement 3", timeout=120_000)
    for name in ("strings.sf2", "organ.vst3"):
        (studio.session.folder.path / name).touch()
    page.get_by_label("Play the other parts with me").check()
    expect(page.get_by_label("Instrument").locator("option")).to_have_text(["Built-in piano", "strings.sf2"])
    for choice, reason in (
        ({"part": 3}, "no part"),
        ({"movement": "../2"}, "by number"),
        ({"accompaniment": {"output": "hall", "soundfont": ""}}, "your own part"),
        ({"part": 1, "accompaniment": {"output": "out.WAV", "soundfont": ""}}, "choose where"),
        ({"part": 1, "accompaniment": {"output": "hall", "soundfont": "organ.vst3"}}, "not in the folder"),
    ):
        request = {"action": "follow", "score": "duets.abc", "input": INPUT} | choice
        assert reason in ask(studio.url, "/act", request)[1]


def test_a_tablet_is_let_in_by_its_code_and_gets_only_the_score(studio, visit):
    upload(studio, "a.xml")
    page = visit(studio.url, TABLET)
    page.get_by_role("button", name="Let tablets in").click()
    assert page.get_by_alt_text("QR code").evaluate("image => image.decode().then(() => image.width)") > 200
    link = page.inner_text("#links li")
    expect(visit(link, TABLET).locator("#offline")).to_contain_text("Nothing is being followed")
    token = urlsplit(link).query
    assert ask(link, "/")[0] == 403
    assert [ask(link, f"{path}?{token}")[0] for path in ("/home", "/level", "/report")] == [404] * 3
    assert [ask(link, f"{path}?{token}", {"action": "quit"})[0] for path in ("/act", "/upload")] == [404] * 2
    page.set_viewport_size({"width": PHONE[0], "height": PHONE[1]})
    for button in page.get_by_role("button").filter(has_text="a").all():
        button.scroll_into_view_if_needed()
        assert is_readable(page, button)
    page.get_by_role("button", name="Shut tablets out").click()
    expect(page.locator("#links li")).to_have_count(0)
    with pytest.raises(ConnectionError):
        ask(link, f"/?{token}")


def test_a_tablet_gets_no_recording_and_pages_stay_in_the_folder(studio, tmp_path):
    folder = studio.session.folder.path
    short_take().write_audio(folder / "a.wav")
    write_pdf(folder / "a.pdf", 2)
    (folder / "scans").mkdir()
    (folder / "scans" / "1.pdf").symlink_to(write_pdf(tmp_path / "outside.pdf", 1))
    request = {"action": "edit", "score": "a.wav"}
    assert "move that" in ask(studio.url, "/act", request | {"pages": "scans"})[1]
    assert "not in the folder" in ask(studio.url, "/act", request | {"pages": "../outside.pdf"})[1]
    assert not (folder / "a.toml").exists()
    Image.new("L", (40, 60)).save(picture := io.BytesIO(), "PNG")
    answer = ask(studio.url, "/upload?name=1.png&among=../../x", picture.getvalue())
    assert answer == (200, '{"score": "x pages"}') and (folder / "x pages" / "1.png").is_file()
    ask(studio.url, "/act", {"action": "tablets", "on": True})
    assert ask(studio.url, "/act", request | {"pages": "a.pdf"})[0] == 200
    link = studio.links[0]["link"]
    assert [ask(link, f"{path}?{urlsplit(link).query}")[0] for path in ("/sound", "/page")] == [404, 503]
    assert ask(link, "/page")[0] == 403
