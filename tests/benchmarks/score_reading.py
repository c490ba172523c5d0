"""Compares the notes and the order that we read with partitura's and verovio's, over a folder of scores.

Usage: python tests/benchmarks/score_reading.py FOLDER [--every N]

A note is its bar, its place in the bar and its sounding pitch; grace notes and chord symbols are left out.
Agreement is the notes that both readers have over those that either has. The order is the sequence of bars
with every repeat taken. No reader is the truth, so each file that differs is printed, to be looked at.
"""

import argparse
import base64
import io
import re
import warnings
from bisect import bisect_right
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scorefollow import load_score
from scorefollow.score.model import CHORD_SYMBOL, GRACE
from scorefollow.score.order import written_order
from scorefollow.web.notation import read_notation, without_ornaments

SUFFIXES = {".xml", ".musicxml", ".mxl", ".mei", ".krn"}
NEARLY = 0.99


def in_bars(notes, bar_starts):
    bars = [
        (max(bisect_right(bar_starts, quarter + 1e-3) - 1, 0), quarter, pitch) for quarter, pitch in notes
    ]
    return {(bar, round((quarter - bar_starts[bar]) * 24), int(pitch)) for bar, quarter, pitch in bars}


def ours(path):
    score = load_score(path)
    notes = score.notes[score.notes["flags"] & (GRACE | CHORD_SYMBOL) == 0]
    return in_bars(notes[["quarter", "pitch"]].tolist(), score.bar_starts), written_order(score)


def partitura(path):
    warnings.simplefilter("ignore")
    from partitura import load_score as load
    from partitura import score as model

    parts, notes = load(str(path)).parts, set()
    for part in parts:
        shifts = {each.start.t: each.chromatic or 0 for each in part.iter_all(model.Transposition)}
        main = [note for note in part.notes_tied if not isinstance(note, model.GraceNote)]
        times = [note.start.t for note in main]
        pitches = [
            n.midi_pitch + shifts.get(max((t for t in shifts if t <= n.start.t), default=0), 0) for n in main
        ]
        starts = part.quarter_map([measure.start.t for measure in part.measures]).tolist()
        notes |= in_bars(zip(part.quarter_map(times).tolist(), pitches, strict=True), starts)
    starts = [measure.start.t for measure in parts[0].measures]
    way = model.get_paths(parts[0], no_repeats=False, all_repeats=True, ignore_leap_info=False)[0]
    stretches = [way.segments[name] for name in way.path]
    return notes, [bar for s in stretches for bar, start in enumerate(starts) if s.start.t <= start < s.end.t]


def verovio(path):
    import mido
    import verovio as library

    def loaded(text, **options):
        toolkit = library.toolkit()
        toolkit.setOptions({"breaks": "none", "mdivAll": True, **options})
        if not toolkit.loadData(text):
            raise ValueError("not read")
        return toolkit

    def bars_of(toolkit):
        return [entry for entry in toolkit.renderToTimemap({"includeMeasures": True}) if "measureOn" in entry]

    library.enableLog(library.LOG_OFF)
    mei = without_ornaments(loaded(read_notation(path), expandNever=True).getMEI())
    plain = loaded(mei, expandNever=True)
    file, notes = mido.MidiFile(file=io.BytesIO(base64.b64decode(plain.renderToMIDI()))), []
    for track in file.tracks:
        tick = 0
        for message in track:
            tick += message.time
            if message.type == "note_on" and message.velocity:
                notes.append((tick / file.ticks_per_beat, message.note))
    bars = bars_of(plain)
    index = {entry["measureOn"]: number for number, entry in enumerate(bars)}
    order = [index.get(re.sub(r"-rend\d+$", "", entry["measureOn"])) for entry in bars_of(loaded(mei))]
    return in_bars(notes, [entry["qstamp"] for entry in bars]), order


class Peer:
    """In a process of its own, as it may crash."""

    def __init__(self, reader):
        self.reader, self.pool, self.tally = reader, ProcessPoolExecutor(1), Counter()

    def compare(self, path, notes, order):
        try:
            their_notes, their_order = self.pool.submit(self.reader, path).result()
        except Exception as error:
            self.pool.shutdown()
            self.pool = ProcessPoolExecutor(1)
            self.tally["not read"] += 1
            return f"{self.reader.__name__} fails ({type(error).__name__})"
        share = len(notes & their_notes) / len(notes | their_notes)
        self.tally.update({"read": 1, "same notes": share == 1, "99% the same": share >= NEARLY})
        self.tally["same order"] += order == their_order
        found = [f"{share:.1%} from bar index {min(notes ^ their_notes)[0]}"] if share < NEARLY else []
        found += [f"plays {len(their_order)} bars to our {len(order)}"] if order != their_order else []
        return f"{self.reader.__name__} {', '.join(found)}" if found else ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only every Nth file")
    args = parser.parse_args()
    paths = sorted(path for path in args.folder.rglob("*") if path.suffix in SUFFIXES)[:: args.every]
    peers = [Peer(partitura), Peer(verovio)]
    for path in paths:
        try:
            reading = ours(path)
        except Exception as error:
            print(f"{path.relative_to(args.folder)}: we fail: {error}", flush=True)
            continue
        if differences := [line for peer in peers if (line := peer.compare(path, *reading))]:
            print(f"{path.relative_to(args.folder)}: {'; '.join(differences)}", flush=True)
    print(f"{len(paths)} files")
    for peer in peers:
        print(f"{peer.reader.__name__}: {', '.join(f'{name} {n}' for name, n in peer.tally.items())}")


if __name__ == "__main__":
    main()
