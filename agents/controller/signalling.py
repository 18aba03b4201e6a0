"""The movement authority: as far as every zone on the way allows, in each second from now."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from agents.controller.licence import AUTHORITY_S, STAGED_S, Licence
from agents.controller.supervision import Supervision
from agents.controller.zone import Zone
from physics.blocking.obstacles import short_of_banks
from physics.track import Floats
from protocols.boundary import View
from protocols.conversation import Script
from protocols.line import Hindrance

Looking = Callable[[int, int, float, int], Script[View]]
"""Asks a zone, by its number, what a `Look` asks."""
_ASK_AGAIN = View(limit_m=np.empty(0))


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
    until_s: float = math.inf
    """When a level crossing needs attending to."""

    @classmethod
    def as_it_is(cls, train: Supervision, until_s: int, *why: Hindrance) -> Self:
        return cls(np.array([train.authority_m]), until_s, list(why), False, None, False)

    def taken_m(self, head_m: float, second: int) -> float:
        stage = bisect_left(self.stages_m, head_m + self.ahead_m)
        return min([float(self.series_m[second]), *self.stages_m[stage : stage + 1]])


def authority(
    zone: Zone, look: Looking, licence: Licence, train: Supervision, now: int, unsettled: bool
) -> Script[Authority]:
    """By stages where it can be, unless the radio, a controller or the track is about to fail.

    `unsettled` says that the plan is about to be made anew.
    """
    blocks = zone.rules.blocks
    stages_m, ahead_m = licence.stages(train, now, blocks)
    if stages_m and not zone.radio.unreliable:
        found = yield from _up_to(
            zone, look, licence, train, now, stages_m[-1], STAGED_S, unsettled
        )
        if found.series_m[-1] <= train.authority_m:
            return found
        if found.frozen_s > now + STAGED_S + AUTHORITY_S:
            found.stages_m, found.ahead_m = stages_m, ahead_m
            return found
    reach_m = licence.horizon_m(train, now, blocks)
    return (yield from _up_to(zone, look, licence, train, now, reach_m, AUTHORITY_S, unsettled))


def _up_to(
    zone: Zone,
    look: Looking,
    licence: Licence,
    train: Supervision,
    now: int,
    reach_m: float,
    for_s: int,
    unsettled: bool,
) -> Script[Authority]:
    last = closure = _closure(licence, train, now, reach_m)
    views = [last]
    if hold := _hold(licence, train, now, float(closure.limit_m[0])):
        views.append(last := hold)
    for from_m, number in licence.zones_between(train.head_m, reach_m + 1e-6):
        if from_m < last.limit_m[-1] or from_m < 0:
            to_m = float(last.limit_m[-1])
            views.append((yield from look(number, train.rank, to_m, for_s)))
            if views[-1].news_s is not None and views[-1].limit_m[-1] < last.limit_m[-1]:
                last = views[-1]
    series_m = views[0].limit_m
    for view in views[1:]:
        series_m = np.minimum(series_m, view.limit_m)
    if unsettled and last is not closure and last.news_s is not None:
        # Dispatch can hold a train only where it has yet to ask, so it is to ask at a platform.
        platform_m = licence.platform_before(float(series_m[-1]))
        if platform_m is not None and max(train.granted_m, train.head_m + 1) <= platform_m:
            series_m, last = np.minimum(series_m, platform_m), _ASK_AGAIN
    series_m = np.maximum(short_of_banks(series_m, licence.itinerary.steep), train.authority_m)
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


def _closure(licence: Licence, train: Supervision, now: int, reach_m: float) -> View:
    frozen_s = None
    for gate_m, from_s, until_s in licence.itinerary.closures:
        if not train.granted_m <= gate_m < reach_m or until_s <= now:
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


def _hold(licence: Licence, train: Supervision, now: int, reach_m: float) -> View | None:
    for hold in licence.itinerary.holds:
        if train.granted_m <= hold.run_m < reach_m and now < hold.until_s:
            why = f'"{hold.train}"' if hold.train else "a closure"
            held = Hindrance(
                from_s=now,
                until_s=hold.until_s,
                train=hold.train,
                text=f"dispatch holds it at the platform for {why}",
                kind="train" if hold.train else "closure",
            )
            return View(limit_m=np.array([hold.run_m]), news_s=hold.until_s, hindrances=(held,))
    return None
