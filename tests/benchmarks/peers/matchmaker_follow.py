"""SCORE PERFORMANCE OUT.csv: an onset log by Matchmaker's `arzt`, or `pthmm` for MIDI. In its environment.

An onset is announced when the position first reaches it, by Matchmaker's own clock.
"""

import sys

import numpy as np
from matchmaker import Matchmaker

score, played, output = sys.argv[1:]
kind, method = ("midi", "pthmm") if played.endswith(".mid") else ("audio", "arzt")
follower = Matchmaker(score, played, input_type=kind, method=method, wait=False)
for _ in follower.run(verbose=False):
    pass
beats, seconds = follower.score_follower.alignment_path
notes = follower.score_part.note_array()
onsets, first = np.unique(notes["onset_beat"], return_index=True)
quarters = notes["onset_quarter"][first] - notes["onset_quarter"].min()
reached = np.searchsorted(np.maximum.accumulate(beats), onsets - 1e-4)
heard = reached < len(seconds)
rows = np.column_stack([quarters[heard], seconds[reached[heard]]])
np.savetxt(output, rows, "%.5f", ",", header="quarter,time", comments="")
