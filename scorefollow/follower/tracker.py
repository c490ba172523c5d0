"""Evidence to events: the readable face of the beam, the scouts and the announcer."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

import numpy as np

from ..events import Event, Onset, State, StateChange
from ..features.evidence import Evidence
from ..features.graph import OnsetGraph
from ..features.grid import HOP, LANES, ROWS
from ..features.reference import Reference
from ..kernels import address_of, given
from ..kernels.bundles import Bundle
from ..records import record, records
from . import announcer, scouts
from .announcer import Said
from .forecast import Forecast
from .habits import Habits
from .modelling import build_model, reading_costs
from .onward import REVIEW_FRAMES, OnwardSearch
from .posterior import gather, unheard_weight
from .readings import IN_TUNE, ONSET, PARTIAL, SHIFTS, VOICING
from .rehearsed import recorded_settings
from .repeats import Repeats
from .settings import FollowerSettings
from .standing import Standing, Whereabouts, standing, tempo_of
from .state import Claim, new_beam

STATES = tuple(State)
PLACED = State.FOLLOWING, State.UNSURE
AFTER_A_MARK = 4
"""Onsets from a rehearsal mark within which the search may pick up, in case the first are missed."""
SAID_AT_ONCE = 256
_NOTHING = np.zeros((16, ROWS, LANES), np.float32)


class Tracker:
    """`transposition` is the key that is expected; if it is `stated`, no other is looked for."""

    def __init__(
        self,
        reference: Reference,
        settings: FollowerSettings,
        model: str = "mcrf-tempo",
        search: str = "anywhere",
        transposition: int = 0,
        stated: bool = False,
    ) -> None:
        score, graph = reference.score, reference.graph
        settings = recorded_settings(settings) if score.recording else settings
        self._score, self._graph, self._tunables = score, graph, settings.for_kernels()
        self._repeats = repeats = Repeats(score, graph)
        voiced = [reference.templates(transposition, voicing) for voicing in range(len(reference.voicings))]
        self._costs = partial(reading_costs, score, settings, len(voiced), stated)
        tracks_tempo = model == "mcrf-tempo"
        self._model = build_model(reference, voiced, repeats, settings, transposition, stated, tracks_tempo)
        self._settings, self._first_costs = settings, self._model.reading_costs.copy()
        allowed = np.full(len(graph), search == "anywhere")
        if search == "marks":
            for onset in [0, *(graph.onset_at(mark.quarter) for mark in score.marks)]:
                allowed[onset : onset + AFTER_A_MARK] = True
        self._struck = np.any([each.struck > 0 for each in voiced], axis=0)
        self._scouts: scouts.Scouts = scouts.new_scouts(
            self._struck, allowed, graph.bars, graph.twins, repeats.fan_out
        )
        self._said = np.asarray(records(Said, SAID_AT_ONCE))
        self._habits = Habits(score, graph, 1 - reference.rehearsed)
        self._written_pace = (
            np.diff(score.seconds_at(np.append(graph.quarters, graph.quarters[-1] + graph.lengths[-1])))
            / graph.lengths
        )
        self._searching: scouts.Scouts | None = None
        """Those with which `_follow` was made. A reset makes new ones, as it does the beam and the claim."""
        self._bound: tuple[Evidence, Callable[[int], tuple[int, int]]] | None = None
        """`_follow` with the last evidence. Live, each hop's comes in the same array."""
        self.reset()

    def __getstate__(self) -> dict[str, Any]:
        """A copy links its own kernels."""
        return vars(self) | {"_searching": None, "_follow": None, "_bound": None}

    def load(self) -> None:
        """Loads the kernels now, and not on the first note."""
        self._run(_NOTHING[:0])
        self.standing()

    def load_search(self) -> None:
        """Only the kernel that is compiled apart."""
        address_of(announcer.search_from_claim, self._parts(self._scouts))

    def reset(self) -> None:
        """Forgets all that was heard, and the time."""
        self._beam, self._claim = new_beam(self._settings.beam, self._repeats.fan_out), record(Claim)
        places = self._graph.quarters, self._graph.lengths, self._graph.seconds, self._written_pace
        self.standing: Callable[[], Standing] = given(
            standing, Whereabouts(*places, self._beam.now, self._claim)
        )
        self._scouts = self._scouts._replace(latest=record(scouts.Round))
        self._onward: OnwardSearch | None = None
        self._habits.forget()
        self._forecast = Forecast(self._habits, self._repeats, self._claim, self._settings)
        self._model.reading_costs[:] = self._first_costs
        self._repeats.expect(0, 0.0, None)
        self._previous = -1
        self._pending: list[Event] = []

    @property
    def time(self) -> float:
        return float(self._beam.now.frame) * HOP

    @property
    def state(self) -> State:
        return STATES[int(self._claim.state)]

    @property
    def semitones(self) -> int:
        """By which the players sound above the front end's tuning."""
        return int(self._claim.home) % PARTIAL - IN_TUNE

    @property
    def voicing(self) -> int:
        return int(self._claim.home) % ONSET // VOICING

    @property
    def graph(self) -> OnsetGraph:
        return self._graph

    @property
    def began(self) -> float:
        """When the onset last announced began, by all that has been heard since."""
        return float(self._claim.began)

    def begun(self, onset: int, within: int) -> tuple[float, float]:
        """The chance that the players are at `onset` or so many beyond; and when it began, if it has."""
        weight, there, entry, _ = gather(self._beam, onset, onset + within + 1)
        return weight, (entry + 0.5) * HOP if there > weight / 10 else self.time

    def clarity(self, onset: int) -> float:
        """The share of the weight on an onset that has an attack to show for it, and not only its timing."""
        there = gather(self._beam, onset, onset + 1)[1]
        return 1 - unheard_weight(self._beam, onset) / there if there > 0 else 0.0

    def time_of(self, quarter: float) -> float | None:
        return self._forecast.time_of(quarter, self.time) if self.state in PLACED else None

    def spread_of(self, quarter: float) -> float:
        return self._forecast.spread_of(quarter) if self.state in PLACED else inf

    def wait_at(self, quarter: float, nth_pass: int | None = None) -> None:
        onset, now, claim = self._graph.onset_at(quarter), self._beam.now, self._claim
        reading = int(claim.home) % ONSET
        if self._previous >= 0:
            now.start_reading, now.start_pace = reading, claim.pace
            self._model.reading_costs[:] = self._costs(reading)
        now.count, now.waiting, now.astray, now.start = 0, 1.0, 0.0, onset
        self._onward = None
        self._scouts.latest.kept = 0
        if self.state != State.WAITING:
            self._pending.append(StateChange(self.time, State.WAITING))
        claim.last, claim.state, claim.confidence = -1, announcer.IS_WAITING, 0.0
        claim.home = onset * ONSET + reading
        self._repeats.expect(onset, quarter, nth_pass)

    def search_onward(self, bars: int) -> None:
        """The players may have gone on from the place waited at, by about so many bars."""
        ahead = self._repeats.go_on(bars)
        self._onward = OnwardSearch(self._scouts, self._struck, ahead, bars, self._repeats.fan_out)

    def expect_start(self) -> None:
        self._beam.now.cued = self.state == State.WAITING

    def retune(self, semitones: int) -> None:
        """The same sound will show this many lanes higher from now on."""
        if self.state == State.WAITING:
            return
        nodes = self._beam.hypotheses["node"][: self._beam.now.count]
        nodes += semitones * np.isin(nodes % PARTIAL + semitones, range(SHIFTS))
        self._claim.home += semitones * (0 <= self._claim.home % PARTIAL + semitones < SHIFTS)
        self._scouts.latest.kept = 0

    def idle(self, frames: int) -> list[Event]:
        """The clock runs on, and the position does not."""
        self._beam.now.frame += frames
        self._beam.hypotheses["entry"][: self._beam.now.count] += frames
        if self._claim.last >= 0:
            self._forecast.delay(frames * HOP)
        events, self._pending = self._pending, []
        return events

    def coast(self, frames: int) -> list[Event]:
        """These frames were lost: the beam spreads on by its timing alone, and nothing is announced."""
        for first in range(0, frames, len(_NOTHING)):
            self._run(_NOTHING[: frames - first], is_lost=True)
        return self.idle(0)

    def process(self, evidence: Evidence) -> list[Event]:
        events, self._pending = self._pending, []
        while frames := len(evidence):
            used, count = self._run(self._until_review(evidence) if self._onward else evidence)
            if count:
                events += [self._event(*row) for row in self._said[:count].tolist()]
            if used == frames:
                break
            evidence = evidence[used:]
        return events

    def _until_review(self, evidence: Evidence) -> Evidence:
        since = int(self._beam.now.frame) % REVIEW_FRAMES
        if self._onward and not since and not self._onward.review(self.state in PLACED):
            self._onward = None
        return evidence[: REVIEW_FRAMES - since] if self._onward else evidence

    def _run(self, evidence: Evidence, is_lost: bool = False) -> tuple[int, int]:
        searching = self._onward.scouts if self._onward else self._scouts
        if searching is not self._searching:
            parts = self._parts(searching)
            self._follow = given(announcer.follow, parts)
            self._follow(_NOTHING[:0], 0)  # on a first run, the other core compiles the search meanwhile
            parts.members.search[0] = address_of(announcer.search_from_claim, parts)
            self._searching, self._bound = searching, None
        if not self._bound or self._bound[0] is not evidence:
            self._bound = evidence, self._follow.counted(evidence)
        return self._bound[1](int(is_lost))

    def _parts(self, searching: scouts.Scouts) -> Bundle:
        state = self._model, self._tunables, self._beam, searching, self._claim
        return Bundle(announcer.Parts(*state, self._said, np.zeros(1, np.int64)))

    def _event(
        self,
        frame: int,
        onset: int,
        time: float,
        pace: float,
        confidence: float,
        state: int,
        edge: int,
        before: float,
    ) -> Event:
        """From the fields of `Said`."""
        emitted = round((frame + 1) * HOP, 6)
        if onset < 0:
            return StateChange(emitted, STATES[state])
        self._forecast.hear(onset, pace, before if edge >= 0 else None)
        if edge >= 0:
            self._repeats.travel(self._previous, edge)
        else:
            self._repeats.arrive(onset)
        jumped, self._previous = onset != self._previous + 1, onset
        quarter = float(self._graph.quarters[onset])
        place = quarter, *self._score.locate(quarter), self._score.onset_pitches[onset]
        tempo = tempo_of(self._written_pace.item(onset), pace)
        return Onset(time, *place, tempo, confidence, emitted, STATES[state], jumped)
