"""What the sound says as a whole: whether anyone plays, how clearly, and what other music would earn."""

import numpy as np

from ..features.grid import HOP, LANES, SUSTAIN
from ..features.presence import hear_presence
from ..kernels import kernel
from .matching import AGE_ROWS, perfect_attack, strongest
from .readings import IN_TUNE
from .settings import Tunables
from .state import PRESENCE, PROFILE, Beam, Model, Moment

SOUND_RATE = 0.02
"""Of each frame in the mean of recent sound: half a second's memory."""
SOME_SOUND = 0.25
"""A mean that shows something to be sounding: a quarter of one steady note's."""
ROOM_NOISE = 1.2
"""In units of SOME_SOUND. A click or the room's hiss stays under this, and makes no bustle."""
LEAST_HEARD = np.float32(0.02)
"""Added to the square of what sounds, so that a faint hum is like nothing."""
STIR_ROW, STIR_RATE = AGE_ROWS[8], 0.1
STILL, STIRRING = -1.8, -0.5
"""The strongest attack's mean after a stop, and in a tremolo or a blurred run."""
OPENING_CLICK, SILENCE = 60, 200
"""Frames in which the beginning of the input stirs it; and those without a stir that make a silence."""
PARTIAL_BLUR, TREMOLO_BLUR, MOST_BLURRED = 0.4, 0.3, 0.95
"""Added to the share of blurred onsets that go unheard, in a partial score and a tremolo; and its bound."""
PARTIAL_ATTACK = 0.02
"""The share of the strongest attack that a partial reading gives up. Most attacks are rightly not its own."""
LEAST_STRUCK = 0.3
FORGETTING = 3.0
"""Seconds of other music that a second of quiet takes back."""
LONGEST_AWAY = 20.0
"""Seconds. Following takes them back twice as fast, so that a brief false find does not end its wariness."""


@kernel(fastmath=True, error_model="numpy")
def take_in(model: Model, tune: Tunables, beam: Beam) -> float:
    """Fills in the presence and the profile. Returns the sum of the sustain evidence."""
    now, heard = beam.now, beam.evidence[SUSTAIN, IN_TUNE : IN_TUNE + LANES]
    presence, profile = beam.evidence[PRESENCE, IN_TUNE:], beam.evidence[PROFILE, IN_TUNE:]
    hear_presence(heard, beam.usual, model.usual_rate, model.presence_floor, presence)
    sounding, square = np.float32(0), LEAST_HEARD
    for lane in range(LANES):
        sounding, square = sounding + heard[lane], square + heard[lane] * heard[lane]
    for lane in range(LANES):
        profile[lane] = heard[lane] / np.sqrt(square)
    heard_in_all = float(sounding)
    now.sounding = min(heard_in_all, 1.0)
    now.away = (
        min(now.away + HOP * now.sounding, LONGEST_AWAY) if now.adrift else max(now.away - 2 * HOP, 0.0)
    )
    now.stir += STIR_RATE * (strongest(beam.evidence, STIR_ROW) - now.stir)
    if now.stir > STIRRING and now.frame > OPENING_CLICK:
        now.broken = now.frame if now.frame - now.stirred > SILENCE else now.broken
        now.stirred = now.frame
    now.life = min(max((now.stir - STILL) / (STIRRING - STILL), 0.0), 1.0) * min(now.sound / SOME_SOUND, 1.0)
    now.sound += SOUND_RATE * (heard_in_all - now.sound)
    bustle = min(now.sound / SOME_SOUND - ROOM_NOISE, 1.0)
    if bustle <= 0:
        now.quiet, now.away = now.frame, max(now.away - FORGETTING * HOP, 0.0)
    now.bustle = max(bustle, now.bustle * (1 - HOP / tune.bustle_seconds))
    return heard_in_all


@kernel()
def unheard_shares(tune: Tunables, now: Moment) -> tuple[float, float, float]:
    """Of plain onsets, blurred ones and those in a tremolo: how many may pass with no attack to be heard."""
    if now.wary:
        blurred = max(tune.wary_blur * now.life, tune.least_masked)
        return max(blurred * blurred / 4, tune.least_masked), blurred, blurred
    plain = min(max(tune.mask_gain * np.square(now.faint) * now.life, tune.least_masked), tune.most_masked)
    blurred = tune.blur_gain * now.faint + PARTIAL_BLUR * now.partial
    # A soft tremolo hardly stirs, so there any sound will do.
    tremolo = min(blurred + TREMOLO_BLUR, MOST_BLURRED) * min(now.sound / SOME_SOUND, 1.0)
    return plain, max(min(blurred, MOST_BLURRED) * now.life, plain), max(tremolo, plain)


@kernel()
def other_music(tune: Tunables, beam: Beam, sounding: float, strongest_attack: float) -> tuple[float, float]:
    """The potentials that a whole reading and a partial one must beat in this frame."""
    some = beam.now.sounding
    if beam.now.wary:
        # Another piece would explain every note that is struck, so those that the score lacks count too.
        struck = tune.attack_weight * perfect_attack(beam.evidence, LEAST_STRUCK) if strongest_attack else 0.0
        return (
            tune.likeness_weight * tune.other_likeness * some + tune.wary_attack * struck,
            (tune.partial_leak + tune.wary_leak) * some + tune.wary_partial_attack * struck,
        )
    struck = tune.attack_weight * strongest_attack
    return (
        tune.sustain_weight * tune.other_sustain * sounding + tune.other_attack * struck,
        tune.partial_leak * some + PARTIAL_ATTACK * struck,
    )
