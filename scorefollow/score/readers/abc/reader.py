"""ABC to a Draft. Each tune is a movement."""

import io

from scorefollow.score.drafting.assembly import assemble
from scorefollow.score.drafting.draft import Draft, tidy
from scorefollow.score.drafting.words import tempo_word_in
from scorefollow.score.limits import BadScore
from scorefollow.score.model import DEFAULT_TEMPO

from ..musicxml.reader import read_musicxml
from .parser import read_tunes
from .writer import bar_count, to_musicxml

UNEVEN = "the voices of the tune that starts here have different numbers of bars"


def abc_to_musicxml(text: str) -> str:
    return to_musicxml(read_tunes(text), [bar.number for bar in assemble(read_abc(text)).bars])


def read_abc(text: str) -> Draft:
    tunes = read_tunes(text)
    if not tunes:
        raise BadScore("ABC with no notes after a K: line, so no pitched notes to follow")
    draft = read_musicxml(io.BytesIO(to_musicxml(tunes).encode()))
    start = 0
    for tune in tunes:
        measures = draft.measures[start : start + bar_count(tune)]
        start += len(measures)
        first = measures[0]
        first.new_movement, first.plan, first.plan_has_repeats = True, tune.plan, False
        if len(tunes) > 1:
            first.marks.append((0, tidy(tune.title)))
            if not any(tempo_word_in(said) for _, said in first.words):
                first.tempos.setdefault(0, DEFAULT_TEMPO)  # and not its neighbour's
        if len({len(bars) for _, bars in tune.voices}) > 1:
            first.doubts.append(UNEVEN)
        for measure in measures:
            measure.numbered = False
            measure.octave_clefs.clear()  # ABC leaves no doubt of the octave
        for _, bars in tune.voices:
            for measure, bar in zip(measures, bars, strict=False):
                measure.doubts += bar.doubts
                measure.sections = measure.sections or ((bar.section,) if bar.section else ())
    return draft
