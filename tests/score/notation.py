"""Small MusicXML and MIDI files, written in a few words."""

import io
import re
import zipfile

FORWARD = '<barline location="left"><repeat direction="forward"/></barline>'
BACKWARD = '<barline><repeat direction="backward"/></barline>'
FINAL = "<barline><bar-style>light-heavy</bar-style></barline>"


def note(name="C4", length=4, extra="", attributes=""):
    """`length` is in divisions, which `time` sets to 1 a quarter unless told otherwise."""
    sound = "<rest/>"
    if found := re.fullmatch(r"([A-G])([#b]?)(\d)", name):
        alter = {"#": 1, "b": -1, "": 0}[found[2]]
        sound = f"<pitch><step>{found[1]}</step><alter>{alter}</alter><octave>{found[3]}</octave></pitch>"
    duration = f"<duration>{length}</duration>" if length else "<grace/>"
    return f"<note {attributes}>{sound}{duration}{extra}</note>"


def time(beats=4, unit=4, divisions=1, extra=""):
    signature = f"<time><beats>{beats}</beats><beat-type>{unit}</beat-type></time>"
    return f"<attributes><divisions>{divisions}</divisions>{signature}{extra}</attributes>"


def back(length):
    return f"<backup><duration>{length}</duration></backup>"


def direction(content, sound=""):
    sound = sound and f"<sound {sound}/>"
    return f"<direction><direction-type>{content}</direction-type>{sound}</direction>"


def words(text, sound=""):
    return direction(f"<words>{text}</words>", sound)


def ending(numbers, content):
    start, stop = (f'<barline><ending number="{numbers}" type="{t}"/></barline>' for t in ("start", "stop"))
    return start + content + stop


def musicxml(*parts, names=(), numbers=(), header=""):
    """Each part is a list of its bars' contents."""
    names = names or [f"Voice {index + 1}" for index in range(len(parts))]
    listing = "".join(
        f'<score-part id="P{i}"><part-name>{n}</part-name></score-part>' for i, n in enumerate(names)
    )
    body = ""
    for index, bars in enumerate(parts):
        headings = numbers or range(1, len(bars) + 1)
        body += f'<part id="P{index}">'
        for number, bar in zip(headings, bars, strict=True):
            implicit = ' implicit="yes"' * str(number).startswith("X")
            body += f'<measure number="{number}"{implicit}>{bar}</measure>\n'
        body += "</part>"
    return f"<score-partwise>{header}<part-list>{listing}</part-list>{body}</score-partwise>"


def zipped(entries):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def midi(*tracks, kind=1, division=96):
    """Each track is its events in hex, or as bytes."""
    data = b"MThd\0\0\0\6" + kind.to_bytes(2) + len(tracks).to_bytes(2) + division.to_bytes(2)
    for track in tracks:
        body = (bytes.fromhex(track) if isinstance(track, str) else track) + b"\0\xff\x2f\0"
        data += b"MTrk" + len(body).to_bytes(4) + body
    return data


def played(score):
    return score.notes[["quarter", "duration", "pitch"]].tolist()


def struck(score):
    """Such as "0:60 1.5:62": the quarter and pitch of each note but the grace notes."""
    onsets = zip(score.onsets.tolist(), score.onset_pitches, strict=True)
    return " ".join(f"{round(quarter, 2):g}:{pitch}" for quarter, pitches in onsets for pitch in pitches)
