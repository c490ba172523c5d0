"""SCORE AUDIO OUT.csv: an onset log by MrMsDTW on chroma and DLNCO. Run in Sync Toolbox's environment."""

import sys

import librosa
import numpy as np
import pandas as pd
import partitura
from synctoolbox.dtw.mrmsdtw import sync_via_mrmsdtw
from synctoolbox.feature.chroma import pitch_to_chroma, quantize_chroma
from synctoolbox.feature.csv_tools import df_to_pitch_features, df_to_pitch_onset_features
from synctoolbox.feature.dlnco import pitch_onset_features_to_DLNCO
from synctoolbox.feature.pitch import audio_to_pitch_features
from synctoolbox.feature.pitch_onset import audio_to_pitch_onset_features
from synctoolbox.feature.utils import estimate_tuning

RATE, FRAME_RATE = 22050, 50


def features(pitches, peaks):
    chroma = quantize_chroma(pitch_to_chroma(pitches))
    return chroma, pitch_onset_features_to_DLNCO(peaks, chroma.shape[1], FRAME_RATE)


score, audio, output = sys.argv[1:]
samples, _ = librosa.load(audio, sr=RATE)
tuning = estimate_tuning(samples, RATE)
heard = features(
    audio_to_pitch_features(samples, RATE, FRAME_RATE, tuning_offset=tuning),
    audio_to_pitch_onset_features(samples, RATE, tuning_offset=tuning),
)
notes = partitura.load_score(score).note_array()
quarters = notes["onset_quarter"] - notes["onset_quarter"].min()
pace = len(samples) / RATE / quarters.max()
durations = np.maximum(notes["duration_quarter"] * pace, 0.05)
table = pd.DataFrame({"start": quarters * pace, "duration": durations, "pitch": notes["pitch"]})
table = table.assign(velocity=64, instrument="piano")
written = features(df_to_pitch_features(table, FRAME_RATE), df_to_pitch_onset_features(table))
path = sync_via_mrmsdtw(heard[0], written[0], heard[1], written[1], FRAME_RATE) / FRAME_RATE
onsets = np.unique(quarters)
pd.DataFrame({"quarter": onsets, "time": np.interp(onsets * pace, path[1], path[0])}).to_csv(output)
