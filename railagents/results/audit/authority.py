"""A train stays within its authority, which is never taken back and enters no closure."""

import math
from collections.abc import Iterator

from railagents.results.audit.layout import Layout
from railagents.results.audit.passage import Passage, rising
from railagents.results.audit.spans import Spans
from railagents.results.audit.violations import TOLERANCE_M, Violation, episodes
from railagents.scenario.events import Closure, ControllerDown, RadioLoss
from railagents.scenario.model import Scenario

# An authority that the radio loses is sent again; this is the chance that all allowed tries fail.
_ALL_LOST = 1e-6


def breaches(train: Passage) -> Iterator[Violation]:
    authority_m, beyond_m = train.rows.authority_m, train.along_m - train.reach_m
    for episode in episodes(beyond_m > TOLERANCE_M):
        what = (
            f"passes the end of its authority at {authority_m[episode.start]:,.0f} m "
            f"by {beyond_m[episode].max():,.2f} m"
        )
        yield train.fault("passed-authority", episode.start, what)
    for episode in episodes(train.reach_m[1:] - train.reach_m[:-1] < -TOLERANCE_M):
        cut_m = train.reach_m[episode.start] - train.reach_m[episode.stop]
        what = f"its authority is cut back by {cut_m:,.1f} m, to {authority_m[episode.stop]:,.1f} m"
        yield train.fault("shortened-authority", episode.start + 1, what)


class Closures:
    def __init__(self, scenario: Scenario, layout: Layout) -> None:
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

    def entries(self, train: Passage) -> Iterator[Violation]:
        """An authority that already reached into the stretch when it closed may be extended."""
        if not self._closures:
            return
        reach_m = rising(train.reach_m)
        for number, near_m, far_m in zip(*train.route.through(self._spans), strict=True):
            closure, entry_m = self._closures[int(number)], max(near_m, 0.0) + TOLERANCE_M
            row = int(reach_m.searchsorted(entry_m))
            if far_m <= entry_m or row == len(reach_m):
                continue
            if math.ceil(closure.at_s) <= train.time_s[row] < closure.at_s + closure.for_s:
                heard_s = self._heard_by_s(closure, train.train.name)
                stood_in_it = near_m < -TOLERANCE_M and (train.formed or train.time_s[0] <= heard_s)
                if train.time_s[row] > heard_s and not stood_in_it:
                    since = f"which has been closed since {closure.at_s:,.0f} s"
                    what = f'gets a new authority into a part of "{closure.track}" {since}'
                    yield train.fault("closed-track", row, what)

    def _heard_by_s(self, closure: Closure, train: str) -> float:
        """The last row that may be the first to show an authority given before a closure."""
        heard_s = math.ceil(closure.at_s) + self._on_the_air_s
        for each in self._silences:
            if getattr(each, "train", None) in (None, train) and each.at_s <= heard_s:
                heard_s = max(heard_s, math.ceil(each.at_s + each.for_s) + 1 + self._on_the_air_s)
        return heard_s
