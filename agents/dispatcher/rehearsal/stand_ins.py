"""The dispatcher's model of a train: its consist and driver, without what nobody can foresee."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.dispatcher.bookings import Booking
from agents.train.bidding import take_windows
from agents.train.drivers import BUILT_IN
from agents.train.journey import Journey
from agents.train.notices import heed
from agents.trip import Trip
from physics import motion
from physics.blocking.times import BRAKING_FOR_M, STANDS_SHORT_M, Run
from physics.network.graph import Network
from physics.network.path import Path
from physics.planning.knowledge import RouteKnowledge
from physics.planning.runs import spent
from physics.stock import kinematic
from physics.track import Floats
from physics.units import KMH
from protocols.boundary import Standing
from protocols.meets import Slot
from protocols.section import Notice

# Work is counted in seconds of driving flat out: for a second of a driver that plans, and a call.
_PLANNING_EFFORT, _A_CALL = 15.0, 300


class Outset(NamedTuple):
    """All that a train's run depends on, if nothing is in its way."""

    booking: Booking
    path: Path
    windows: tuple[Slot, ...]
    time_s: int
    standing: Standing | None = None
    """If it is on the line already."""


class Driven(NamedTuple):
    run: Run
    cost: float
    """Litres or kWh."""


def work_of(booking: Booking) -> float:
    return _effort(booking) * float(booking.outline.running_s[-1])


def _effort(booking: Booking) -> float:
    """How many times the work of driving flat out it takes to drive as this train does."""
    return 1.0 if booking.trip.driver == "fastest" else _PLANNING_EFFORT


class CannotRunError(Exception):
    """A train stalls, or its driver gives up."""


class StandIn:
    """One trip, driven by the physics that the train itself uses."""

    def __init__(self, journey: Journey, effort: float, remember: Callable[[Driven], None]) -> None:
        """`remember` is given its run if nothing hindered that."""
        self._journey, self._effort, self._remember = journey, effort, remember
        cab = journey.cab
        self._nodes, self._start = cab.nodes, np.array([cab.state])
        self._parts = [np.array([[cab.run_m], [cab.speed_ms], [math.inf]])]
        """For each second: where it ends, how fast, and on what authority."""
        self.work = 0.0
        """In seconds of driving flat out."""
        self.driven: Driven | None = None
        self.hindered = False

    @property
    def needs_m(self) -> float:
        return self._journey.needs_m(0.0)

    def run(self, limits_m: Floats, certain: int, stand_m: float = math.inf) -> Floats:
        """On an authority for each second, up to a stand. After the seconds that are certain, only
        until it needs more. Returns where its head is after each."""
        journey, cab = self._journey, self._journey.cab
        now, journey.given_m = cab.time_s, min(journey.given_m, float(limits_m[0]))
        journey.expect_authorities(limits_m)
        until_m = stand_m - motion.AT_MARK_M + 1e-6
        samples, authority_m = journey.run(now + len(limits_m), until_m, 0.0, now + certain)
        cab.cannot_keep = None
        if journey.trouble:
            raise CannotRunError(journey.trouble)
        heads_m, speeds_ms = samples[motion.RUN_M], samples[motion.SPEED_KMH] * KMH
        self._parts.append(np.array([heads_m, speeds_ms, authority_m]))
        self.work += _A_CALL + len(heads_m) * self._effort
        if journey.arrived_s is not None:
            self._finish()
        # As for its controller, a train that stands at the end of its authority is exactly there.
        at_mark = (speeds_ms == 0) & (authority_m - heads_m < STANDS_SHORT_M)
        return np.maximum.accumulate(np.where(at_mark, authority_m, heads_m))

    def _finish(self) -> None:
        cab, path = self._journey.cab, self._journey.path
        heads_m, speeds_ms, authority_m = np.concatenate(self._parts, axis=1)
        from_s, stops_m = float(self._start["time_s"][0]), (*path.stops_m, path.length_m)
        run = Run.of(cab.stock, self._nodes, stops_m, from_s, heads_m, speeds_ms)
        cost = float(spent(np.append(self._start, cab.state))[-1])
        self.driven = Driven(run.seeing(self._journey.sights), cost)
        tight = run.needs_m[:-1] > authority_m[1:] - BRAKING_FOR_M
        self.hindered = bool((tight & (authority_m[1:] < path.length_m)).any())
        if not self.hindered:
            self._remember(self.driven)


class StandIns:
    def __init__(self, network: Network, knowledge: RouteKnowledge) -> None:
        self._network, self._knowledge = network, knowledge
        self._notices: list[tuple[float, Notice]] = []
        self._trips: dict[Booking, Trip] = {}
        self._unhindered: dict[Hashable, Driven] = {}
        self._earlier: dict[Hashable, Driven] = {}

    def learn(self, notices: Sequence[tuple[float, Notice]], now: int) -> None:
        """Begin a new plan, with the notices that are in force. Runs not used since the last go."""
        known = [(at_s, x) for at_s, x in notices if at_s <= now < (x.until_s or math.inf)]
        self._earlier = self._unhindered if known == self._notices else {}
        self._notices, self._unhindered = known, {}

    def at(self, outset: Outset, time_s: int) -> StandIn:
        """Driven up to a time with nothing in its way."""
        remember = partial(self._remember, outset)
        stand_in = StandIn(self._journey(outset), _effort(outset.booking), remember)
        if seconds := time_s - outset.time_s:
            stand_in.run(np.full(seconds, outset.path.length_m), seconds)
        return stand_in

    def _journey(self, outset: Outset) -> Journey:
        booking, path, windows, time_s, standing = outset
        trip = replace(self._trip(booking), path=path)
        if standing and standing.head_m and booking.means_s is not None:
            trip = replace(trip, arrive_by_s=booking.means_s)
        journey = Journey(trip, self._network, self._knowledge)
        for at_s, notice in self._notices:
            heed(journey, self._network, at_s, notice)
        if standing and standing.charge_percent is not None:
            journey.take_charge(standing.charge_percent)
        if standing:
            journey.resume(
                time_s,
                standing.head_m,
                standing.speed_ms,
                standing.held_until_s,
                standing.authority_m,
            )
        elif trip.formed_by:
            journey.form(time_s)
        journey.catch_up(time_s)
        take_windows(journey.cab, windows)
        return journey

    def unhindered(self, outset: Outset) -> Driven | None:
        """The run of a like train that had the line to itself, if one has been rehearsed."""
        key = self._key(outset)
        if found := self._unhindered.get(key) or self._earlier.get(key):
            self._unhindered[key] = found
            return Driven(found.run.later(outset.time_s), found.cost)
        return None

    def _remember(self, outset: Outset, driven: Driven) -> None:
        self._unhindered[self._key(outset)] = Driven(driven.run.later(-outset.time_s), driven.cost)

    def _key(self, outset: Outset) -> Hashable:
        booking, path, windows, time_s, standing = outset
        trip = self._trip(booking)
        if standing or windows or self._notices or trip.driver == "random":
            state = standing and (standing.head_m, standing.held_until_s, booking.means_s)
            return booking, path, windows, time_s, state

        def since_s(at_s: float | None) -> float | None:
            return None if at_s is None else at_s - time_s

        stops = tuple((x.dwell_s, since_s(x.arrive_s), since_s(x.depart_s)) for x in trip.stops)
        ends_s = max(trip.depart_s - time_s, trip.turn_s - 1, 0), since_s(trip.arrive_by_s)
        driver = trip.driver, repr(trip.driver_options), trip.slack_percent, trip.max_ms
        passings = tuple((x.point, x.pass_s - time_s) for x in trip.passings)
        return trip.consist, path, stops, passings, ends_s, driver, trip.enter_ms, trip.leave_ms

    def _trip(self, booking: Booking) -> Trip:
        if booking not in self._trips:
            trip, entry = booking.trip, booking.entry
            stops = trip.stops[: len(booking.stops_m)]
            if any(stop.longer_s or stop.late_s for stop in stops):
                stops = tuple(replace(stop, longer_s=0.0, late_s=0.0) for stop in stops)
            trip = replace(trip, stops=stops, late_s=0.0, depart_s=entry.depart_s)
            if trip.driver not in BUILT_IN:
                trip = replace(trip, driver="eco" if entry.paces else "fastest", driver_options={})
            if entry.outline is None:
                # Nothing is known of it but its entry.
                consist = kinematic(entry.length_m, entry.braking_ms2, entry.braking_ms2)
                trip = replace(trip, consist=consist, max_ms=entry.max_kmh * KMH, driver="fastest")
                trip = replace(trip, enter_ms=0.0, leave_ms=0.0, signals=None)
            self._trips[booking] = trip
        return self._trips[booking]
