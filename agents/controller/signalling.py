"""The movement authority: as far as every zone on the way allows, in each second from now."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from agents.controller.licence import AUTHORITY_S, STAGED_S, Licence
from agents.controller.neighbours import Neighbours
from agents.controller.zone import Zone
from physics.track import Floats
from protocols.boundary import Standing, View
from protocols.conversation import Script
from protocols.line import Hindrance


@dataclass(slots=True)
class Authority:
    series_m: Floats
    """It never falls, and the last value holds on."""
    news_s: int
    """Until when it is of no use to ask for more."""
    hindrances: list[Hindrance]
    following: bool
    turn_of: int | None
    closed: bool
    """It ends at a closure."""
    stages_m: list[float] = field(default_factory=list)
    ahead_m: float = 0.0
    """If there are stages, the train takes the series only up to the first that is this far on."""
    frozen_s: float = math.inf
    """From when nothing more can be granted."""

    def taken_m(self, head_m: float, second: int) -> float:
        stage = bisect_left(self.stages_m, head_m + self.ahead_m)
        return min([float(self.series_m[second]), *self.stages_m[stage : stage + 1]])


def authority(
    zone: Zone, neighbours: Neighbours, licence: Licence, standing: Standing, now: int
) -> Script[Authority]:
    """By stages where it can be, unless the radio, a controller or the track is about to fail."""
    blocks = bool(zone.rules.block_m)
    stages_m, ahead_m = licence.stages(standing, now, blocks)
    if stages_m and not zone.radio.unreliable:
        found = yield from _up_to(zone, neighbours, licence, standing, now, stages_m[-1], STAGED_S)
        if found.series_m[-1] <= standing.authority_m:
            return found
        if found.frozen_s > now + STAGED_S + AUTHORITY_S:
            found.stages_m, found.ahead_m = stages_m, ahead_m
            return found
    reach_m = licence.horizon_m(standing, now, blocks)
    return (yield from _up_to(zone, neighbours, licence, standing, now, reach_m, AUTHORITY_S))


def _up_to(
    zone: Zone,
    neighbours: Neighbours,
    licence: Licence,
    standing: Standing,
    now: int,
    reach_m: float,
    for_s: int,
) -> Script[Authority]:
    last = closure = _closure(licence, standing, now, reach_m)
    views = [last]
    for from_m, number in licence.zones_between(standing.head_m, reach_m + 1e-6):
        if from_m < last.limit_m[-1] or from_m < 0:
            to_m = float(last.limit_m[-1])
            views.append((yield from neighbours.look(number, standing.rank, to_m, for_s)))
            if views[-1].news_s is not None and views[-1].limit_m[-1] < last.limit_m[-1]:
                last = views[-1]
    series_m = views[0].limit_m
    for view in views[1:]:
        series_m = np.minimum(series_m, view.limit_m)
    series_m = np.maximum(licence.short_of_banks(series_m), standing.authority_m)
    frozen_s = min(zone.radio.lost_s(licence.name, now), *(v.frozen_s or math.inf for v in views))
    if frozen_s < now + len(series_m):
        series_m = series_m[: math.ceil(frozen_s) - now]
    series_m = series_m[: series_m.searchsorted(series_m[-1]) + 1]
    news_s = max(now + len(series_m) - 1, min(last.news_s or now, frozen_s, now + AUTHORITY_S))
    views.sort(key=lambda view: view.limit_m[0])
    return Authority(
        series_m=series_m,
        news_s=math.ceil(news_s),
        hindrances=[each for view in views for each in view.hindrances],
        following=any(view.following for view in views if view.limit_m[0] == views[0].limit_m[0]),
        turn_of=last.turn_of,
        closed=last is closure and last.news_s is not None,
        frozen_s=frozen_s,
    )


def _closure(licence: Licence, standing: Standing, now: int, reach_m: float) -> View:
    frozen_s = None
    for gate_m, from_s, until_s in licence.itinerary.closures:
        if not standing.granted_m <= gate_m < reach_m or until_s <= now:
            continue
        if from_s <= now:
            until = math.ceil(until_s)
            closed = Hindrance(
                from_s=now, until_s=until, train=None, text="the track is closed", kind="closure"
            )
            return View(
                limit_m=np.array([gate_m]), news_s=until, frozen_s=frozen_s, hindrances=(closed,)
            )
        frozen_s = min(math.ceil(from_s), frozen_s or math.ceil(from_s))
    return View(limit_m=np.array([reach_m]), frozen_s=frozen_s)
