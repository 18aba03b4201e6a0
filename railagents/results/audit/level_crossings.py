"""No train is on a level crossing, or is let onto one, unless its barriers are down."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from physics.track import Floats
from railagents.results.audit.layout import Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.spans import Spans
from railagents.results.audit.violations import STOPS_SHORT_M, TOLERANCE_M, Violation
from railagents.scenario.model import Scenario

KIND = "open-crossing"

Roads = Sequence[Mapping[str, Any]]
"""The `level_crossings` of a run's summary."""


def open_crossings(
    scenario: Scenario, layout: Layout, trains: list[Passage], roads: Roads
) -> Iterator[Violation]:
    crossings, times = scenario.network.level_crossings, {x["name"]: x["times"] for x in roads}
    spans = Spans(
        [
            (layout.numbers[track], each.at_m, each.at_m, number)
            for number, each in enumerate(crossings)
            for track in each.tracks
        ]
    )
    down_s = [_down_s(times.get(each.name, ()), each.closing_s) for each in crossings]
    through = cache(lambda route: route.through(spans))
    for train in trains if crossings else ():
        numbers, at_m, _ = through(train.route)
        ends_m = at_m + TOLERANCE_M, at_m - STOPS_SHORT_M
        granted_s, _ = train.seconds(train.front_m, *ends_m)
        table = np.unique(
            np.stack((numbers, granted_s, *train.seconds(train.along_m, *ends_m))), axis=1
        )
        for number, let_in_s, from_s, until_s in table.T.tolist():
            if let_in_s == math.inf or until_s == -math.inf:
                continue
            closed_s, opening_s = down_s[int(number)]
            name = f'the level crossing "{crossings[int(number)].name}"'
            # A short train may pass between two rows.
            first_s, last_s = sorted((min(from_s, train.time_s[-1]), until_s))
            if from_s < math.inf and not ((closed_s <= first_s) & (last_s <= opening_s)).any():
                yield train.fault(KIND, train.row_of(first_s), f"is on {name}, which is not closed")
            elif not ((closed_s <= let_in_s) & (last_s <= opening_s)).any():
                what = f"has an authority over {name}, which is not closed"
                yield train.fault(KIND, train.row_of(let_in_s), what)


def _down_s(times: Roads, closing_s: float) -> tuple[Floats, Floats]:
    closed_s = [max(each["closed_s"], each["from_s"] + closing_s) for each in times]
    opening_s = [math.inf if each["opening_s"] is None else each["opening_s"] for each in times]
    return np.array(closed_s), np.array(opening_s)
