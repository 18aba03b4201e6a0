"""One zone's sections, switches and crossings: who holds each, and whose turn is next.

Two rules limit an authority. The locks keep trains apart, whatever the plan says. The order, which
comes from the plan, keeps them from deadlock.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from agents.controller.licence import AUTHORITY_S, Licence
from agents.controller.zone import Zone
from physics.blocking.claims import OFF_LINE_M, Claim
from physics.blocking.obstacles import Obstacle
from physics.track import Floats
from protocols.boundary import Progress, View
from protocols.line import Hindrance


@dataclass(slots=True, eq=False)
class _User:
    """A train, as far as this zone has been told of it."""

    rank: int
    name: str
    spacings_m: list[float]
    """By system: from its head back to the end of a follower's authority."""
    claims: list[Claim] | None = None
    """Those in this zone, once it has come near."""
    after: list[tuple[int, float]] = field(default_factory=list)
    """For each: the train that the plan has first, or -1, and its gate there."""
    granted_m: float = OFF_LINE_M
    granted: int = 0
    cleared: int = 0
    """How many of its claims it holds, and how many of those all before it have left."""
    clock_s: int = 0
    trail_s: int = 0
    trail_m: Floats = field(default_factory=lambda: np.zeros(1))

    echoes: dict[int, "_User"] = field(default_factory=dict)
    """By the time that signalling takes: the same train, running that much later."""

    def head_m(self, time_s: int) -> float:
        return float(self.trail_m[min(time_s - self.trail_s, len(self.trail_m) - 1)])

    def echo(self, lag_s: int) -> "_User":
        if lag_s not in self.echoes:
            clock_s, trail_s = self.clock_s + lag_s, self.trail_s + lag_s
            self.echoes[lag_s] = replace(self, clock_s=clock_s, trail_s=trail_s, echoes={})
        return self.echoes[lag_s]

    def heads_m(self, time_s: int, count: int) -> Floats:
        """As far as it has been heard of."""
        return self.trail_m[min(time_s - self.trail_s, len(self.trail_m) - 1) :][:count]


_Hold = tuple[_User, int, Claim]
"""With the claim's place among the train's."""


class _Heads(dict[_User, float]):
    """Where each train is at one time."""

    def __init__(self, time_s: int) -> None:
        self._time_s = time_s

    def __missing__(self, user: _User) -> float:
        self[user] = head_m = user.head_m(self._time_s)
        return head_m


_InTheWay = tuple[_User, Obstacle]


class Interlocking:
    def __init__(self, zone: Zone, licences: Mapping[int, Licence]) -> None:
        self._zone, self._licences = zone, licences
        self._users: dict[int, _User] = {}
        self._holders: dict[int, list[_Hold]] = defaultdict(list)
        self._lag_s = zone.rules.lag_s
        self._lags_s = [(each.lag_s(False), each.lag_s(True)) for each in zone.rules.systems]

    def expect(self, licence: Licence) -> None:
        """The claims that a train has been granted are the same in every later itinerary."""
        rank, systems = licence.itinerary.rank, self._zone.rules.systems
        spacings_m = [licence.length_m + each.gap_m for each in systems]
        self._users.setdefault(rank, _User(rank, licence.name, spacings_m)).claims = None

    def note(self, progress: Progress) -> None:
        """Lock what a train has been granted, and take in where it is."""
        user = self._users[progress.rank]
        user.granted_m, user.clock_s = progress.granted_m, progress.clock_s
        trail_m = progress.trail_m
        if self._lag_s:
            seconds = np.arange(progress.trail_s - self._lag_s, progress.trail_s) - user.trail_s
            trail_m = np.concatenate((user.trail_m.take(seconds, mode="clip"), trail_m))
            user.echoes.clear()
        user.trail_s, user.trail_m = progress.trail_s - self._lag_s, trail_m
        claims = self._claims(user)
        while user.granted < len(claims):
            if (claim := claims[user.granted]).gate_m >= user.granted_m:
                break
            self._holders[claim.resource].append((user, user.granted, claim))
            user.granted += 1
        if progress.gone_s is not None:
            there = trail_m.take(np.arange(progress.gone_s - user.trail_s), mode="clip")
            user.trail_m, user.clock_s, user.claims = (
                np.append(there, math.inf),
                progress.gone_s,
                [],
            )

    def view(self, rank: int, now: int, reach_m: float, for_s: int = AUTHORITY_S) -> View:
        user = self._users[rank]
        reach_m, news_s, frozen_s, hindrances = self._outage(user, now, reach_m)
        obstacles: list[_InTheWay] = []
        last: _User | None = None
        turn_of = None
        heads_m, later_m = _Heads(now), _Heads(now + for_s)
        claims = self._claims(user)
        for index in range(user.cleared, len(claims)):
            if (claim := claims[index]).gate_m >= reach_m:
                break
            if index >= user.granted and self._out_of_turn(*user.after[index]):
                reach_m, turn_of, last, news_s = claim.gate_m, user.after[index][0], None, now
                break
            if claim.free_m > heads_m[user]:
                ahead = self._holders_before(user, index, claim, heads_m)
                if self._lag_s:
                    ahead = [self._late(hold, claim) for hold in ahead if hold[0] is not user]
                for other, obstacle in _in_the_way(user, claim, ahead, heads_m, later_m, obstacles):
                    if (limit_m := obstacle.limit_m(later_m[other])) < reach_m:
                        reach_m, last = limit_m, other
            if not obstacles and index == user.cleared < user.granted:
                user.cleared += 1
        limits_m = np.full(for_s if obstacles else 1, reach_m)
        found = [
            (
                each.limit_m(heads_m[other]),
                now + each.hold_down(limits_m, other.heads_m(now, for_s)),
                other.name,
                each.open_m < math.inf,
            )
            for other, each in obstacles
        ]
        found.sort(key=lambda each: each[:2])
        if turn_of is not None:
            name = self._zone.trains[turn_of]
            text = f'"{name}" goes first'
            hindrances = [Hindrance(from_s=now, until_s=now + for_s, train=name, text=text)]
        return View(
            limit_m=limits_m,
            news_s=news_s if last is None else last.clock_s + 1,
            frozen_s=frozen_s,
            hindrances=(*_hindrances(now, found), *hindrances),
            following=bool(found) and found[0][3],
            turn_of=turn_of,
        )

    def _claims(self, user: _User) -> list[Claim]:
        if user.claims is None:
            itinerary = self._licences[user.rank].itinerary
            columns, order = vars(itinerary.claims), itinerary.order
            own = itinerary.claims.zone == self._zone.number
            columns = columns | {"system": columns["system"].astype(int)}
            user.claims = list(map(Claim, *(columns[key][own].tolist() for key in Claim._fields)))
            firsts = order.after[own].astype(int).tolist()
            user.after = list(zip(firsts, order.after_m[own].tolist(), strict=True))
        return user.claims

    def _out_of_turn(self, rank: int, gate_m: float) -> bool:
        if rank < 0:
            return False
        first = self._users.get(rank)
        return first is None or first.granted_m <= gate_m

    def _holders_before(
        self, user: _User, index: int, claim: Claim, heads_m: _Heads
    ) -> list[_Hold]:
        holders = self._holders[claim.resource]
        while holders:
            first, _, held = holders[0]
            if heads_m[first.echo(self._lag_s) if self._lag_s else first] < held.free_m:
                break
            del holders[0]
        if index < user.granted:
            for place, (other, theirs, _) in enumerate(holders):
                if other is user and theirs == index:
                    return holders[:place]
        return holders

    def _late(self, hold: _Hold, own: Claim) -> _Hold:
        """Track is released, and the next route set, some time after a train has left it."""
        other, index, theirs = hold
        return other.echo(self._lags_s[theirs.system][own.lie != theirs.lie]), index, theirs

    def _outage(
        self, user: _User, now: int, reach_m: float
    ) -> tuple[float, int | None, int | None, list[Hindrance]]:
        """While the controller is down, nothing is granted in its zone or into it."""
        if not self._zone.outages_s:
            return reach_m, None, None, []
        zones = self._licences[user.rank].itinerary.zones
        entries_m = [
            (near, far)
            for (near, zone), (far, _) in pairwise((*zones, (math.inf, 0)))
            if zone == self._zone.number
        ]
        entry_m = next((near for near, far in entries_m if far > user.granted_m), math.inf)
        head_m = user.head_m(now)
        entry_m = next((near for near, far in entries_m if near <= head_m < far), entry_m)
        if entry_m >= reach_m:
            return reach_m, None, None, []
        spells = [
            (math.ceil(from_s), math.ceil(until_s)) for from_s, until_s in self._zone.outages_s
        ]
        if until_s := max(
            (until_s for from_s, until_s in spells if from_s <= now < until_s), default=0
        ):
            text = f'the controller "{self._zone.zones.names[self._zone.number]}" does not answer'
            down = Hindrance(
                from_s=now, until_s=until_s, train=None, text=text, kind="controller-down"
            )
            return entry_m, until_s, None, [down]
        return (
            reach_m,
            None,
            min((from_s for from_s, _ in spells if from_s > now), default=None),
            [],
        )


def _in_the_way(
    user: _User,
    claim: Claim,
    holders: list[_Hold],
    heads_m: _Heads,
    later_m: _Heads,
    obstacles: list[_InTheWay],
) -> list[_InTheWay]:
    """Those that had a resource first and have not left it. They are added to `obstacles`."""
    found = []
    for other, _, theirs in reversed(holders):
        if other is user or heads_m[other] >= theirs.free_m:
            continue
        spacing_m = other.spacings_m[theirs.system]
        for each in obstacles if theirs.open_m < 0 else ():
            if each[0] is other and each[1].takes_in(claim, theirs, spacing_m):
                break
        else:
            obstacles.append(each := (other, Obstacle.of(claim, theirs, spacing_m)))
        found.append(each)
        # It hides those ahead of it, unless it is about to leave the network.
        if each[1].open_m < 0 and later_m[other] < math.inf:
            break
    return found


def _hindrances(now: int, found: list[tuple[float, int, str, bool]]) -> Iterator[Hindrance]:
    """From the obstacles, nearest first, each with until when. One outlasts all before it."""
    spells: list[tuple[int, str, bool]] = []
    for _, until_s, name, following in found:
        if not spells or until_s > spells[-1][0]:
            if spells and spells[-1][1:] == (name, following):
                spells.pop()
            spells.append((until_s, name, following))
    for until_s, name, following in spells:
        text = f'"{name}" is ahead' if following else f'"{name}" holds the section'
        yield Hindrance(from_s=now, until_s=until_s, train=name, text=text)
