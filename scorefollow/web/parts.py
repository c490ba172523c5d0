"""Takes parts out of a score in MEI, which verovio can make of every format that it reads."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Collection, Iterator

from .layout import distinct
from .notation import parse

XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
FOR_EVERYONE = ("tempo", "reh", "repeatMark")
# A full score has these over its top staff only, but every player needs them.
_FOR_EVERYONE = re.compile(
    r"\b(d\. ?[cs]\b|da capo|dal segno|fine|coda|segno|tempo|rit\b|ritard|riten|rall|accel|string[.e]|allarg"
    r"|mosso|largo|lento|adagio|andant|moderato|allegr|vivace|presto|g\. ?p\b|attacca)",
    re.IGNORECASE,
)


def part_names(mei: str) -> list[str]:
    return list(dict.fromkeys(name for score in parse(mei).iter("score") for name in staves_by_part(score)))


def with_parts(mei: str, names: Collection[str]) -> str:
    """A movement that has none of the parts stays whole."""
    root = parse(mei)
    for score in root.iter("score"):
        kept = [n for name, staves in staves_by_part(score).items() if name in names for n in staves]
        if kept:
            keep_staves(score, kept)
    return ET.tostring(root, encoding="unicode")


def staves_by_part(score: ET.Element) -> dict[str, list[str]]:
    top = score.find(".//staffGrp")
    found = [] if top is None else list(parts_in(top))
    return dict(zip(distinct(name for name, _ in found), (staves for _, staves in found), strict=True))


def parts_in(group: ET.Element) -> Iterator[tuple[str, list[str]]]:
    staves = list(group.iter("staffDef"))
    is_braced = group.get("symbol") == "brace" or group.find("grpSym[@symbol='brace']") is not None
    is_one = (label_of(group) or is_braced) and not any(map(label_of, staves))
    if group.tag == "staffDef" or (is_one and group.find("staffGrp") is None):
        yield label_of(group), [staff.get("n", "") for staff in staves]
        return
    for child in group:
        if child.tag in ("staffDef", "staffGrp"):
            yield from ((f"{label_of(group)} {name}", numbers) for name, numbers in parts_in(child))


def label_of(element: ET.Element) -> str:
    label = element.find("label")
    return element.get("label", "") if label is None else words_of(label)


def words_of(element: ET.Element) -> str:
    return " ".join("".join(element.itertext()).split())


def keep_staves(score: ET.Element, kept: list[str]) -> None:
    top = next(score.iter("staffDef")).get("n", "")
    gone = set()
    for parent in reversed(list(score.iter())):  # children first, so that a group can be seen to be empty
        for child in list(parent):
            is_other = child.tag in ("staff", "staffDef") and child.get("n") not in kept
            if is_other or (child.tag == "staffGrp" and child.find(".//staffDef") is None):
                gone |= {f"#{element.get(XML_ID)}" for element in child.iter()}
                parent.remove(child)
    for measure in score.iter("measure"):
        keep_signs(measure, kept, top, gone)


def keep_signs(measure: ET.Element, kept: list[str], top: str, gone: set[str]) -> None:
    """Slurs, words and the like stand beside the staves that they belong to."""
    others = []
    for sign in [child for child in measure if child.tag != "staff"]:
        staves = sign.get("staff", "").split()
        own = [n for n in staves if n in kept]
        if (staves and not own) or {sign.get("startid"), sign.get("endid")} & gone:
            measure.remove(sign)
            others.append(sign)
        elif own:
            sign.set("staff", " ".join(own))
    said = {words_of(sign) for sign in measure if sign.tag in ("dir", *FOR_EVERYONE)}
    for sign in others:
        words = words_of(sign)
        is_shared = sign.tag == "dir" and sign.get("staff") == top and _FOR_EVERYONE.search(words)
        if (sign.tag in FOR_EVERYONE or is_shared) and not (words and words in said):
            said.add(words)
            sign.attrib = {key: value for key, value in sign.items() if key not in ("startid", "endid")}
            sign.attrib |= {"staff": kept[0], "place": "above", "tstamp": sign.get("tstamp", "1")}
            measure.append(sign)
