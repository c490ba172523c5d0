"""The unit in which a bar's first durations are counted, where <divisions> comes too late or never."""

from xml.etree.ElementTree import Element

from scorefollow.score.drafting.draft import TICKS, to_number

from .signs import written_duration


def opening_divisions(bar: Element, current: float | None, meter: tuple[int, float] | None) -> float | None:
    """None where the file's own word holds. The notes' shapes decide, or else the time signature."""
    if current is not None and bar.find("attributes/divisions") is None:
        return None
    late, by_shape, cursor, reach, has_backed_up = None, None, 0.0, 0.0, False
    for element in bar:
        if (text := element.findtext("divisions")) is not None:
            late = to_number(text, "divisions")
            break
        text = element.findtext("duration")
        if (
            element.tag not in ("note", "backup", "forward")
            or text is None
            or element.find("chord") is not None
        ):
            continue
        length = to_number(text, "a duration")
        has_backed_up |= element.tag == "backup"
        cursor += -length if element.tag == "backup" else length
        reach = max(reach, cursor)
        if by_shape is None and length > 0 and element.find("rest") is None and written_duration(element):
            by_shape = length * TICKS / written_duration(element)
    if not reach or (late is not None and late < 1e-3):
        return None
    by_meter = reach / (meter[0] * meter[1]) if meter else None
    if late is None:
        guess = by_shape or (by_meter if by_meter and by_meter >= 2 and by_meter.is_integer() else None)
        return max(round(guess), 1) if guess else None
    evidence = by_shape or (by_meter if has_backed_up else None)
    return late if current is None or (evidence and abs(evidence / late - 1) < 0.02) else None
