"""No train is on closed track, and no authority enters it."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from railagents.readers.clock import clock
from railagents.results.audit.layout import Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.spans import Spans
from railagents.results.audit.unforeseen import Unforeseen
from railagents.results.audit.violations import STOPS_SHORT_M, TOLERANCE_M, Findings
from railagents.scenario.events import Closure, ControllerDown, RadioLoss
from railagents.scenario.model import Scenario

KIND = "closed-track"

# An authority that the radio loses is sent again; this is the chance that all allowed tries fail.
_ALL_LOST = 1e-6


class _Visit(NamedTuple):
    """One pass of a train over the stretch of a closure, whether that is closed or not."""

    number: int
    starts_in_it: bool
    granted_s: float
    """The first row with an authority into it."""
    from_s: float
    until_s: float
    """The first and the last row with a part of the train on it."""


class Closures:
    def __init__(self, scenario: Scenario, layout: Layout, trains: list[Passage]) -> None:
        self._closures = [each for each in scenario.events if isinstance(each, Closure)]
        self._spans = Spans(
            [
                (layout.numbers[each.track], *each.ends_m(layout.tracks[each.track]), number)
                for number, each in enumerate(self._closures)
            ]
        )
        silences = (x for x in scenario.events if isinstance(x, RadioLoss | ControllerDown))
        self._silences = sorted(silences, key=lambda each: each.at_s)
        loss, delay_s = scenario.radio.loss_percent / 100, math.ceil(scenario.radio.delay_s)
        tries = math.ceil(math.log(_ALL_LOST, loss)) if loss else 0
        self._on_the_air_s = delay_s + tries * (delay_s + 1)
        self._trains, self._formers = trains, {each.train.forms: each for each in trains}
        self._unforeseen = Unforeseen(scenario, layout, trains)
        self._visits = cache(lambda train: list(self._passes(train)))

    def findings(self) -> Findings:
        found = Findings([], [])
        for train in self._trains if self._closures else ():
            for visit in self._visits(train):
                self._judge(train, visit, found)
        return found

    def _judge(self, train: Passage, visit: _Visit, found: Findings) -> None:
        closure = self._closures[visit.number]
        from_s, until_s = math.ceil(closure.at_s), math.ceil(closure.at_s + closure.for_s)
        if visit.granted_s >= until_s:
            return
        where = f'a part of "{closure.track}" which has been closed since {closure.at_s:,.0f} s'
        let_in, granted_s = self._let_in(train, visit)
        in_time = granted_s <= self._heard_by_s(closure, let_in.train.name)
        if not in_time and let_in is train:
            what = f"gets a new authority into {where}"
            found.violations.append(train.fault(KIND, train.row_of(granted_s), what))
        elif visit.from_s < until_s and visit.until_s >= from_s:
            clear_s, since_s = min(visit.until_s + 1, until_s), min(granted_s, from_s)
            if in_time and (
                cause := self._unforeseen.cause(train, since_s - self._on_the_air_s, from_s)
            ):
                found.notes.append(
                    f'"{train.train.name}" kept the closure of "{closure.track}" at '
                    f"{clock(closure.at_s)} from beginning for {clear_s - from_s:,.0f} s: it had "
                    f"been let in, and may then have been held up by {cause}"
                )
            else:
                first_s = max(visit.from_s, from_s)
                what = f"is for {max(clear_s - first_s, 1):,.0f} s on {where}"
                found.violations.append(train.fault(KIND, train.row_of(first_s), what))

    def _passes(self, train: Passage) -> Iterator[_Visit]:
        numbers, near_m, far_m = train.route.through(self._spans)
        # A train that stops just short of its mark leaves its tail as far behind.
        ends_m = near_m + TOLERANCE_M, far_m - STOPS_SHORT_M
        granted_s, _ = train.seconds(train.reach_m, *ends_m)
        table = np.stack(
            (numbers, near_m, far_m, granted_s, *train.seconds(train.along_m, *ends_m))
        )
        for number, near, far, *times_s in table.T.tolist():
            if far - near > TOLERANCE_M and far - STOPS_SHORT_M > -train.consist.length_m:
                yield _Visit(int(number), near < -TOLERANCE_M, *times_s)

    def _let_in(self, train: Passage, visit: _Visit) -> tuple[Passage, float]:
        """Which train, and when: one that is formed in the stretch came in as another."""
        while visit.starts_in_it and (former := self._formers.get(train.train.name)):
            visits = [each for each in self._visits(former) if each.number == visit.number]
            if not visits:
                break
            train, visit = former, visits[-1]
        return train, visit.granted_s

    def _heard_by_s(self, closure: Closure, train: str) -> float:
        """The last row that may be the first to show an authority given before a closure."""
        heard_s = math.ceil(closure.at_s) + self._on_the_air_s
        for each in self._silences:
            if getattr(each, "train", None) in (None, train) and each.at_s <= heard_s:
                heard_s = max(heard_s, math.ceil(each.at_s + each.for_s) + 1 + self._on_the_air_s)
        return heard_s
