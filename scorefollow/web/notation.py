"""A score file as text for verovio, mended where verovio would draw it wrongly."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import IO

from ..score.readers.formats import as_notation
from ..score.readers.musicxml.archive import open_mxl
from ..score.readers.xml_stream import root_name, text_chunks

MOST_STAVES = 16  # in one part


def read_notation(path: Path) -> str:
    with open(path, "rb") as source:
        file = as_notation(source)
        file.seek(0)
        if file.read(2) != b"PK":
            return read_unzipped(file)
        with open_mxl(file) as (inner, _):
            return read_unzipped(inner)


def read_unzipped(file: IO[bytes]) -> str:
    text = "".join(text_chunks(file))
    if not text.startswith("<"):
        # A kern file can ask for filters, which would change the music that is drawn.
        return "".join(f"{line}\n" for line in text.splitlines() if line and "filter:" not in line[:12])
    if not root_name(file).startswith("score-"):  # this also refuses entities
        return text
    root = parse(text)
    if root.tag == "score-timewise":
        make_partwise(root)
    for part in root.iterfind("part"):
        declare_staves(part)
    for style in root.iterfind("part/measure/attributes/measure-style"):
        # Each bar of a multi-bar rest is drawn, so that it can be tapped and the cursor counts it.
        style[:] = [child for child in style if child.tag != "multiple-rest"]
    for note in root.iter("note"):
        note.attrib.pop("id", None)  # notes are found by id, and a file's own need not be unique
    return ET.tostring(root, encoding="unicode")


def make_partwise(root: ET.Element) -> None:
    parts: dict[str, ET.Element] = {}
    for measure in root.findall("measure"):
        for content in measure.iterfind("part"):
            part = parts.setdefault(content.get("id", ""), ET.Element("part", content.attrib))
            ET.SubElement(part, "measure", measure.attrib).extend(content)
    root[:] = [*(child for child in root if child.tag != "measure"), *parts.values()]
    root.tag = "score-partwise"


def declare_staves(part: ET.Element) -> None:
    """Without <staves>, verovio puts a lower staff's notes dozens of octaves above the upper one."""
    numbers = [(staff.text or "").strip() for staff in part.iter("staff")]
    used = max((int(number) for number in numbers if number.isdecimal()), default=1)
    attributes = part.find("measure/attributes")
    if 1 < used <= MOST_STAVES and attributes is not None and part.find("measure/attributes/staves") is None:
        ET.SubElement(attributes, "staves").text = str(used)


def without_ornaments(mei: str) -> str:
    """MEI with no grace notes or arpeggio signs. Everything else keeps its id."""
    root = parse(mei)
    for parent in root.iter():
        parent[:] = [
            child for child in parent if child.tag not in ("graceGrp", "arpeg") and not child.get("grace")
        ]
    return ET.tostring(root, encoding="unicode")


def parse(text: str) -> ET.Element:
    """The tree, with no namespace in its tags."""
    root = ET.fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
