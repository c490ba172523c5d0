"""How often talk, applause or tuning starts the follower, and how often it runs on when the player stops.

python -m tests.benchmarks.waiting CORPUS SOUNDS SOUNDFONT

Each different score in CORPUS/SET/CASE/ hears every kind of noise. The stops are in generated pieces, which
end early with their last notes released or held. SOUNDS is the folder of recorded sound; it needs fluidsynth.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from scorefollow import Follower, load_score
from scorefollow.features.grid import SAMPLE_RATE
from tests.music import follow, onsets
from training import rooms
from training.compose import STYLES, compose
from training.ensemble import dry_sounds
from training.instruments import sampled
from training.make_corpus import onset_times, write_score
from training.perform import Performance, Played, interpretation, perform
from training.sounds import Sounds

OBOE, STRINGS = 68, [(40, [69, 62, 55, 76]), (41, [69, 62, 55, 48]), (42, [57, 50, 43, 36])]


def tuning(random, players):
    """The oboe's A, and then so many players on their open strings."""
    part = compose(random, "solo", 10).parts[0]
    parts = [(replace(part, program=OBOE), [Played(1, 6, 69, 80, 0)])]
    for program, strings in (STRINGS * players)[:players]:
        time, notes = random.uniform(3, 6), []
        while time < 15:
            stop = time + random.uniform(0.7, 2.5)
            pitches = strings[:1] if time < 7 else random.choice(strings, 2, replace=False).tolist()
            notes += [Played(time, stop, pitch, int(random.uniform(50, 90)), 0) for pitch in pitches]
            time = stop + random.uniform(0.05, 0.6)
        parts.append((replace(part, program=program), notes))
    return Performance(parts, 19)


def noises(random, sounds, soundfont):
    def after_silence(source):
        return np.concatenate([np.zeros(3 * SAMPLE_RATE), source(random, sounds, 10 * SAMPLE_RATE)])

    kinds = {
        "talk": [after_silence(rooms.talk) for _ in range(8)],
        "applause and coughs": [after_silence(rooms.crowd) for _ in range(8)],
        "tuning": sampled(random, [tuning(random, players) for players in (0, 4, 9)], soundfont),
    }
    return {kind: [rooms.recorded(random, sounds, dry, 0.6) for dry in each] for kind, each in kinds.items()}


def stopped(random, style, held, path):
    """A performance cut off before an onset, and that onset's quarter and time."""
    piece = compose(random, style, 16)
    whole = perform(random, piece, interpretation(random, piece, 0.7), lead=1.0)
    write_score(path, piece.tempo, piece.parts)
    times = onset_times(whole)
    quarter, time = times[random.integers(len(times) // 2, len(times) - 2)]

    def cut(notes):
        played = [note for note in notes if note.quarter < quarter - 1e-6]
        return [
            replace(note, stop=max(time + held, note.start + 0.04)) if note.stop > time - 0.1 else note
            for note in played
        ]

    return Performance([(part, cut(notes)) for part, notes in whole.parts], time + 5), quarter, time


def starts(score, clip):
    """By itself, and once the operator has said start."""
    follower = Follower(score)
    alone = onsets(follower.process(clip))
    follower = Follower(score)
    follower.expect_start()
    return bool(alone), bool(onsets(follower.process(clip)))


def noisy_starts(random, scores, sounds, soundfont):
    for kind, clips in noises(random, sounds, soundfont).items():
        started = np.array([starts(score, clip) for score in scores for clip in clips])
        alone, told = started.sum(axis=0)
        print(f"{kind}: started {alone} times in {len(started)}; told to start, {told}", flush=True)


def stops(random, sounds, soundfont):
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{number}.mid") for number in range(60)]
        cut = [stopped(random, STYLES[n % 5], 3.0 * (n % 2), path) for n, path in enumerate(paths)]
        played = dry_sounds(random, sounds, [performance for performance, _, _ in cut], soundfont)
        overruns = []
        for path, (_, quarter, time), dry in zip(paths, cut, played, strict=True):
            rows = onsets(follow(load_score(path), rooms.recorded(random, sounds, dry, 0.6)))
            overruns.append([row.emitted - time for row in rows if row.quarter > quarter - 1e-3])
    for index, style in enumerate(STYLES[:5]):
        own = overruns[index::5]
        long = sum(max(each, default=0) > 0.5 for each in own)
        print(f"{style} stops: ran on in {sum(map(bool, own))} of {len(own)}, in {long} for over 0.5 s")


def main(corpus, folder, soundfont):
    random, sounds = np.random.default_rng(1), Sounds(folder)
    scores = {score.digest: score for score in map(load_score, sorted(corpus.glob("*/*/score.*")))}
    noisy_starts(random, scores.values(), sounds, soundfont)
    stops(random, sounds, soundfont)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:4]))
