"""Wheel slip: a diesel notch that asks for more than adhesion gives, above 10 km/h."""

import math
from collections.abc import Iterator

import numpy as np

from physics.track import Floats
from physics.units import KMH
from railagents.results.audit.layout import Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.violations import Violation, episodes
from railagents.scenario.events import AdhesionChange
from railagents.scenario.model import Scenario

_ABOVE_KMH = 10.0
_ROUNDING_KMH = 0.005


class Adhesion:
    """That of the line under the head, or of the change in force that began last."""

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        spells = [
            (math.ceil(event.at_s), np.ceil(event.at_s + (event.for_s or math.inf)), event)
            for event in scenario.events
            if isinstance(event, AdhesionChange)
        ]
        self._starts_s = np.unique([-math.inf, *(end for spell in spells for end in spell[:2])])
        self._values = np.zeros(len(self._starts_s))
        self._of_lines = np.array([line.adhesion for line in layout.profiles])
        for from_s, until_s, event in sorted(spells, key=lambda spell: spell[0]):
            first, last = self._starts_s.searchsorted((from_s, until_s))
            self._values[first:last] = event.coefficient

    def slips(self, train: Passage) -> Iterator[Violation]:
        """A row's notch was held through the second before it, so both its speeds count."""
        rows, consist = train.rows, train.consist
        if consist.stepless:
            return
        notch = rows.notch[1:].clip(0, consist.top_notch).astype(np.intp)
        coefficient = self._values[self._starts_s.searchsorted(rows.time_s[:-1], "right") - 1]
        of_line = self._of_lines[train.route.profile][train.route.leg(train.along_m)]
        coefficient = np.where(coefficient, coefficient, np.maximum(of_line[:-1], of_line[1:]))
        # The locomotives that have the most power for their weight slip first.
        notches, diesels = range(consist.top_notch + 1), (x for x in consist.units if x.notched)
        asked = np.max([np.take(x.watts, notches, mode="clip") / x.adhesive_n for x in diesels], 0)
        grip = _watts_a_newton(rows.speed_kmh)
        for episode in episodes(asked[notch] > coefficient * np.minimum(grip[:-1], grip[1:])):
            second = episode.start
            what = (
                f"notch {notch[second]} at {rows.speed_kmh[second + 1]:.1f} km/h asks for more "
                f"than an adhesion of {coefficient[second]:g} gives"
            )
            yield train.fault("wheel-slip", second + 1, what)


def _watts_a_newton(speed_kmh: Floats) -> Floats:
    """The power that the rail takes for each newton of weight, with a coefficient of 1."""
    kmh = np.abs(speed_kmh) + _ROUNDING_KMH
    return np.where(speed_kmh > _ABOVE_KMH, kmh * KMH / (1 + 0.01 * kmh), np.inf)
