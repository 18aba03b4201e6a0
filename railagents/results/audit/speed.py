"""Overspeed. A limit binds from when the head reaches it until the tail has left it."""

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from physics.track import Floats
from physics.units import KMH, G
from railagents.results.audit.layout import Layout
from railagents.results.audit.passage import Passage
from railagents.results.audit.route import Route
from railagents.results.audit.spans import Spans
from railagents.results.audit.violations import (
    TOLERANCE_KMH,
    TOLERANCE_M,
    Flags,
    Indices,
    Violation,
    episodes,
)
from railagents.scenario.events import SpeedRestriction
from railagents.scenario.model import Scenario

_CAUSES = ("the line's limit", "the track's limit", "the train's limit", "the restriction")
_LINE, _TRACK, _TRAIN, _RESTRICTION = range(len(_CAUSES))
_LIMIT = np.dtype(
    [(name, float) for name in ("from_m", "to_m", "kmh", "from_s", "until_s")] + [("cause", int)]
)
_ALWAYS = _EVERYWHERE = (-math.inf, math.inf)

# A train counts as braking while it loses speed at this share of the rate that it can be sure of.
_BRAKING_SHARE = 0.9


class Limits:
    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        self._profiles = layout.profiles
        self._of_lines = self._steps("limits_ms")
        self._of_tracks = Spans(
            [
                (number, -math.inf, math.inf, track.limit_ms)
                for number, track in enumerate(layout.tracks.values())
                if track.limit_ms < math.inf
            ]
        )
        events = [each for each in scenario.events if isinstance(each, SpeedRestriction)]
        self._restricted = Spans(
            [(layout.lines.get(x.line or "", 0), x.from_m, x.to_m, n) for n, x in enumerate(events)]
        )
        self._restrictions = np.array([(x.kmh, *_in_force_s(x)) for x in events]).reshape(-1, 3)
        self._on_route = cache(self._limits_on)

    def overspeed(self, train: Passage) -> Iterator[Violation]:
        """At each row, and between two rows at the points where a limit begins and ends."""
        time_s, speed_kmh, along_m = train.time_s, train.rows.speed_kmh, train.furthest_m
        own_kmh = min(train.train.max_kmh or math.inf, train.consist.max_ms / KMH)
        limits = self._on_route(train.route, own_kmh)
        if not len(limits := limits[limits["kmh"] + TOLERANCE_KMH < abs(speed_kmh).max()]):
            return
        limits, near_m, far_m = _on_the_way(train, limits)
        begins = time_s.searchsorted(limits["from_s"])
        ends = time_s.searchsorted(limits["until_s"], "right")
        enters, leaves = along_m.searchsorted(near_m), along_m.searchsorted(far_m)
        first, last = np.maximum(enters, begins), np.minimum(leaves, ends)
        entry_kmh, exit_kmh = (
            np.where((begins < row) & (row < ends), _passing_kmh(along_m, speed_kmh, at_m, row), 0)
            for at_m, row in ((near_m, enters), (far_m, leaves))
        )
        top_kmh = np.max([_greatest(speed_kmh, first, last), entry_kmh, exit_kmh], axis=0)
        excess_kmh, broken = np.zeros(len(time_s)), np.zeros(len(time_s), np.intp)
        for index in np.flatnonzero(top_kmh > limits["kmh"] + TOLERANCE_KMH):
            # The row after the last within the limit stands for the second in which it was left.
            rows = np.arange(first[index], min(last[index] + 1, len(time_s)))
            kmh = np.where(rows < last[index], speed_kmh[rows], exit_kmh[index])
            kmh[0] = max(kmh[0], entry_kmh[index])
            over_kmh = kmh - limits[index]["kmh"]
            if limits[index]["cause"] == _RESTRICTION:
                braking = self._braking(train, begins[index], rows[-1] + 1)
                over_kmh[braking[rows - begins[index]]] = 0.0
            worse = over_kmh > excess_kmh[rows]
            excess_kmh[rows[worse]], broken[rows[worse]] = over_kmh[worse], index
        for episode in episodes(excess_kmh > TOLERANCE_KMH):
            worst = episode.start + excess_kmh[episode].argmax()
            limit = limits[broken[worst]]
            what = (
                f"reaches {limit['kmh'] + excess_kmh[worst]:.1f} km/h "
                f"where {_CAUSES[limit['cause']]} is {limit['kmh']:g} km/h"
            )
            yield train.fault("overspeed", episode.start, what)

    def _limits_on(self, route: Route, own_kmh: float) -> np.ndarray:
        """With their ends as distances along the route."""
        parts = []
        for cause, spans, lanes in (
            (_LINE, self._of_lines, route.profile),
            (_TRACK, self._of_tracks, route.track),
            (_RESTRICTION, self._restricted, route.line),
        ):
            value, near_m, far_m = route.over(spans, lanes)
            part = np.empty(len(value), _LIMIT)
            part["from_m"], part["to_m"], part["cause"] = near_m, far_m, cause
            part["kmh"], part["from_s"], part["until_s"] = (
                self._restrictions[value.astype(np.intp)].T
                if cause == _RESTRICTION
                else (value / KMH, *_ALWAYS)
            )
            # A leg that ends where a limit begins only touches it.
            parts.append(part[far_m - near_m > TOLERANCE_M])
        own = np.array([(*_EVERYWHERE, own_kmh, *_ALWAYS, _TRAIN)], _LIMIT)
        return np.concatenate((*parts, own))

    def _braking(self, train: Passage, first: int, last: int) -> Flags:
        """For each of these rows, has the train been braking ever since the first of them?"""
        consist, brakes, rows = train.consist, train.consist.brakes, train.rows
        speed_ms = rows.speed_kmh[first:last] * KMH
        since_s = rows.time_s[first:last] - rows.time_s[first]
        tail_m = train.along_m[first] - consist.length_m
        fall = self._steepest_fall(train.route, tail_m, train.along_m[last - 1])
        pull_ms2 = fall * G * consist.mass_kg / consist.inertia_kg
        regenerative_n = min(brakes.regenerative_n, brakes.regenerative_w / max(speed_ms[0], 1e-6))
        grip_n = consist.braked_n * min(line.adhesion for line in self._profiles)
        full_ms2 = min(brakes.friction_n + regenerative_n, grip_n) / consist.inertia_kg
        sure_ms2 = min(_BRAKING_SHARE * brakes.planned_ms2, _BRAKING_SHARE * full_ms2 - pull_ms2)
        building_s = np.minimum(since_s, brakes.build_up_s)
        allowed_ms = speed_ms[0] + pull_ms2 * building_s - sure_ms2 * (since_s - building_s)
        braking = (speed_ms <= allowed_ms + TOLERANCE_KMH * KMH) & (rows.notch[first:last] <= 0)
        braking[0] = True
        return np.logical_and.accumulate(braking)

    def _steepest_fall(self, route: Route, from_m: float, to_m: float) -> float:
        rise, near_m, far_m = route.over(self._gradients, route.profile)
        way = route.direction[route.leg((near_m.clip(from_m) + far_m.clip(max=to_m)) / 2)]
        under = (near_m < far_m) & (near_m <= to_m) & (far_m > from_m)
        return float(np.max(-way * rise, where=under, initial=0.0))

    @cached_property
    def _gradients(self) -> Spans:
        return self._steps("gradients")

    def _steps(self, key: str) -> Spans:
        steps = (getattr(line, key).stretches() for line in self._profiles)
        return Spans([(lane, *step) for lane, each in enumerate(steps) for step in each])


def _on_the_way(train: Passage, limits: np.ndarray) -> tuple[np.ndarray, Floats, Floats]:
    """The limits that the train meets, and from and to where its head is bound by each."""
    near_m = limits["from_m"] + TOLERANCE_M
    far_m = limits["to_m"] + train.consist.length_m - TOLERANCE_M
    met = (near_m < far_m) & (near_m <= train.furthest_m[-1]) & (far_m > train.furthest_m[0])
    met &= (limits["from_s"] <= train.time_s[-1]) & (limits["until_s"] >= train.time_s[0])
    return limits[met], near_m[met], far_m[met]


def _in_force_s(restriction: SpeedRestriction) -> tuple[float, float]:
    until_s = restriction.at_s + (restriction.for_s or math.inf)
    return math.ceil(restriction.at_s), float(np.ceil(until_s))


def _greatest(values: Floats, first: Indices, last: Indices) -> Floats:
    """Of each slice of the values; 0 for an empty one."""
    bounds = np.column_stack((first, last)).ravel()
    return np.where(first < last, np.maximum.reduceat(np.append(values, 0.0), bounds)[::2], 0.0)


def _passing_kmh(along_m: Floats, speed_kmh: Floats, at_m: Floats, row: Indices) -> Floats:
    """The speed at points that lie just before rows, at a constant acceleration."""
    after = np.minimum(row, len(along_m) - 1)
    before = np.maximum(after - 1, 0)
    run_m = np.maximum(along_m[after] - along_m[before], 1e-9)
    share = ((at_m - along_m[before]) / run_m).clip(0, 1)
    passing: Floats = np.sqrt((1 - share) * speed_kmh[before] ** 2 + share * speed_kmh[after] ** 2)
    return passing
