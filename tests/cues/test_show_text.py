import re
import tomllib

import pytest

from scorefollow.cues.forms import read_form
from scorefollow.cues.show_text import with_cue
from scorefollow.errors import ScorefollowError

SHOW = """# Act one
[outputs.desk]
type = "osc"  # the booth

[[cues]]  # the first
at = '5'   # not before
address = "/a"

# The storm
[[cues]]
at = "9"
args = [
    1,  # level
]

# Pages
[pages]
lead_beats = 3

[[cues]]
at = "12"
"""


def test_only_the_cues_own_lines_change():
    assert with_cue(SHOW, 0, {"address": "/b"}) == SHOW.replace("/a", "/b")
    assert re.search("at = .6.   # not before", with_cue(SHOW, 0, {"at": "6"}))
    assert with_cue(SHOW, 1, {"name": "x"}) == SHOW.replace("level\n]\n", 'level\n]\nname = "x"\n')
    assert with_cue(SHOW, 2, {"at": None, "bar": 3}) == SHOW.replace('at = "12"', "bar = 3")
    assert with_cue(SHOW, None, {"at": "1", "bar": None}) == SHOW + '\n[[cues]]\nat = "1"\n'


def test_deleting_a_cue_keeps_the_comments_around_it():
    assert 'booth\n\n# The storm\n[[cues]]\nat = "9"' in with_cue(SHOW, 0, None)
    assert "# The storm\n\n# Pages\n[pages]" in with_cue(SHOW, 1, None)


@pytest.mark.parametrize(
    "text",
    [
        'cues = [\n  {at = "1"},  # first\n  {at = "2"},\n]',
        '[[cues]]  # first\nat = "1"\nwords = """\n[[cues]]\n"""\n[[cues]]\nat = "2"',
    ],
)
def test_unusual_ways_of_writing_cues(text):
    odd = 'a "b"\\ \n[[cues]]'
    edited = with_cue(with_cue(text, 1, {"at": "3"}), None, {"at": "4", "name": odd})
    cues = tomllib.loads(edited)["cues"]
    assert [cue["at"] for cue in cues] == ["1", "3", "4"] and cues[2]["name"] == odd and "# first" in edited


def test_what_is_typed_keeps_its_meaning():
    typed = {
        "name": "12",
        "cue": "5.10",
        "offset_ms": "-80",
        "args": '5, "6", true, 1.0',
        "pass": "1 2",
        "note": " ",
    }
    assert read_form(typed) == {
        **{"name": "12", "cue": "5.10", "offset_ms": -80},
        **{"args": [5, "6", True, 1.0], "pass": [1, 2], "note": None},
    }
    for bad in ({"sheet": "other.csv"}, {"a b": "1"}, {"at": 5}, None):
        with pytest.raises(ScorefollowError):
            read_form(bad)
