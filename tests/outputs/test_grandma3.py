"""Against a stand-in written from the grandMA3 manual's pages on OSC and on the Cue keyword."""

import re

import pytest

from scorefollow.cues.show_file import load_show
from tests.cues.scripts import make_score
from tests.outputs.linking import linked
from tests.receivers import UdpReceiver


def played_by_desk(messages, prefix):
    """The sequence and cue of each command that the desk carries out. It ignores another prefix."""
    address = f"/{prefix}/cmd" if prefix else "/cmd"
    for command in (args for to, *args in messages if to == address):
        (line,) = command
        found = re.fullmatch(r"Goto Sequence (\d+) Cue (\d{1,4}(?:\.\d{1,3})?)", line, re.IGNORECASE)
        assert found, f"not a command: {line}"
        yield int(found[1]), float(found[2])


@pytest.mark.parametrize(
    ("setting", "prefix"), [("", "gma3"), ('prefix = "/foh/"', "foh"), ('prefix = ""', "")]
)
def test_the_desk_goes_to_each_cue_of_its_sequence(tmp_path, setting, prefix):
    (tmp_path / "cues.csv").write_text('at,cue,sequence\n2,"2,5",\n2,12.0,7\n')
    cues = '[[cues]]\nat = "1"\ncue = 1.10\n[[cues]]\nsheet = "cues.csv"\n'
    with UdpReceiver() as desk:  # like the desk, it takes no bundles
        output = f'[outputs.ma]\ntype = "grandma3"\nport = {desk.port}\nsequence = 3\n{setting}\n'
        (tmp_path / "show.toml").write_text(output + cues)
        show = load_show(tmp_path / "show.toml", make_score(4))
        with linked(show.destinations[0].output) as link:
            for cue in show.cues:
                link.send(*cue.messages, 0.0, cue.name)
    assert list(played_by_desk(desk.messages, prefix)) == [(3, 1.1), (3, 2.5), (7, 12)]
    assert not list(played_by_desk(desk.messages, "other"))
