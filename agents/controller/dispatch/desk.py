"""The first controller's desk: keeps the plan, and tells the zones what changes in it."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from agents.controller.dispatch import policies
from agents.controller.dispatch.booking import Booking, book, formed_from, value_time
from agents.controller.dispatch.itineraries import Itineraries
from agents.controller.dispatch.negotiation import Negotiation
from agents.controller.dispatch.plan import Plan, Turns
from agents.controller.dispatch.sections import Closure, Layout
from agents.controller.dispatch.situation import consult
from agents.controller.zone import Zone
from agents.dispatcher.plugin import COORDINATED, Dispatcher, dispatcher_class
from agents.plugins import blaming
from agents.role import MONITOR, Role
from agents.scheduling.problem import Problem
from agents.scheduling.search import Schedule
from agents.trip import Trip
from physics.network.graph import Network
from physics.network.routing import NoRouteError
from protocols.boundary import Itinerary, Review, Standing, Traffic
from protocols.conversation import Script
from protocols.line import Entry, Reports
from protocols.message import Performative

NOTICE_S = 3600
"""A train is first planned at least this long before it departs, unless the plan is crowded."""
HORIZON_S = 7200
"""A plan takes in the trains that are to depart this soon."""

# First come, first served has the plan looked at whenever a train waits for its turn. So that this
# stays quick on a busy network, only so many trains are planned further ahead than this.
_MOST_WAITING, _LEAST_HORIZON_S = 50, 600
# However late the trains run, a plan stands this long; if they pace themselves, so long for each.
_FIRM_S = 30
_SEEDS = 2


class Desk:
    def __init__(
        self,
        role: Role,
        zone: Zone,
        network: Network,
        trips: Sequence[Trip],
        closures: Sequence[Closure],
        dispatch: str,
    ) -> None:
        """`trips` go by rank."""
        self._role, self._zone, self._network = role, zone, network
        self._trips = {trip.name: (rank, trip) for rank, trip in enumerate(trips)}
        self._plan = Plan(
            Layout(network, zone.rules, zone.zones, closures, {trip.waypoints for trip in trips})
        )
        self._bookings: dict[str, Booking] = {}
        self._unplanned: deque[Booking] = deque()
        self._reviews: dict[int, Review] = {}
        self._itineraries = Itineraries()
        self._dispatch, self._rejected = dispatch, False
        self._dispatcher: Dispatcher | None = None
        self._firm_until_s = self._intake_s = 0
        self._asked_s: int | None = None

    @property
    def complete(self) -> bool:
        return len(self._bookings) == len(self._trips)

    @property
    def due_s(self) -> int | None:
        dues_s = [] if self._asked_s is None else [max(self._asked_s, self._firm_until_s)]
        if self._unplanned:
            dues_s.append(self._intake_s)
        return min(dues_s, default=None)

    def enrol(self, train: str, entry: Entry) -> str | None:
        if train not in self._trips or entry.from_m == entry.to_m:
            return f'"{train}" is not expected at {entry.from_m:g} m'
        rank, trip = self._trips[train]
        if train not in self._bookings:
            try:
                self._bookings[train] = book(self._network, rank, trip, entry)
            except (NoRouteError, ValueError) as error:
                return f'"{train}" is not expected at {entry.from_m:g} m: {error}'
            if self.complete:
                bookings = [self._bookings[name] for name in self._trips]
                value_time(bookings)
                firsts = (booking for booking in bookings if booking.trip.formed_by is None)
                self._unplanned.extend(sorted(firsts, key=lambda booking: booking.entry.depart_s))
                self._intake_s = max(math.ceil(self._unplanned[0].entry.depart_s) - NOTICE_S, 0)
        return None

    def review(self, review: Review, now: int) -> None:
        self._reviews[review.rank] = review
        self._asked_s = now if self._asked_s is None else self._asked_s

    def replan(self, traffic: list[Traffic]) -> Script[dict[int, list[Itinerary]]]:
        now, plan = int(self._role.time_s), self._plan
        standings = {each.rank: each for zone in traffic for each in zone.standings}
        for rank, gone_s in (each for zone in traffic for each in zone.gone):
            self._bookings[self._zone.trains[rank]].gone_s = gone_s
            self._itineraries.forget(rank)
        plan.drop_those_gone()
        in_part = self._zone.first_come and plan.size > policies.LARGE_PLAN
        if now >= self._intake_s or not in_part:
            self._take_in(now)
        reviews, self._reviews, self._asked_s = self._reviews, {}, None
        if not plan.units:
            return {}
        if self._zone.first_come:
            problem, schedule = self._first_come(now, standings, reviews)
            turns = plan.turns(problem, schedule)
        else:
            problem, schedule, turns = yield from self._coordinate(now, standings, reviews)
        plan.adopt(problem, schedule)
        for each in turns:
            each.booking.take(each.way.path)
        return self._itineraries.changes(turns, standings)

    def _take_in(self, now: int) -> None:
        """Add the trains that are due out soon to the plan, and settle when to add more."""
        unplanned, units = self._unplanned, self._plan.units
        waiting = sum(unit.bookings[0].entry.depart_s > now for unit in units)
        while unplanned:
            ahead_s = math.ceil(unplanned[0].entry.depart_s) - now
            crowded = self._zone.first_come and waiting >= _MOST_WAITING
            if ahead_s > (_LEAST_HORIZON_S if crowded else HORIZON_S):
                self._intake_s = now + max(ahead_s - NOTICE_S, ahead_s // 2)
                return
            self._plan.add(formed_from(unplanned.popleft(), self._bookings))
            waiting += 1

    def _first_come(
        self, now: int, standings: Mapping[int, Standing], reviews: Mapping[int, Review]
    ) -> tuple[Problem, Schedule]:
        waiting = [
            (s.waiting_since_s, s.rank) for s in standings.values() if s.waiting_since_s is not None
        ]
        ranks = [rank for _, rank in sorted(waiting)]
        problem, planned = self._plan.problem(now, standings, False, ranks[::-1])
        units = {b.rank: n for n, unit in enumerate(self._plan.units) for b in unit.bookings}
        askers = [units[rank] for rank in ranks if rank in reviews]
        choice = any(unit.operations.has_choice for unit in self._plan.units)
        return problem, policies.first_come(problem, planned, askers, now, choice)

    def _coordinate(
        self, now: int, standings: Mapping[int, Standing], reviews: Mapping[int, Review]
    ) -> Script[tuple[Problem, Schedule, list[Turns]]]:
        plan = self._plan
        negotiation = Negotiation(self._role, self._zone, self._network, standings)
        bookings = [
            booking
            for unit in plan.units
            for booking in unit.bookings
            if booking.gone_s is None and booking.entry.depart_s <= now + HORIZON_S
        ]
        in_a_queue = self._in_a_queue(standings)
        if len(self._trips) > 1 and (not in_a_queue or any(each.paces for each in bookings)):
            ways = {
                b: way
                for unit in plan.units
                for b, way in zip(unit.bookings, unit.ways, strict=True)
            }
            yield from negotiation.open({each: ways[each] for each in bookings}, reviews.keys())
        paced = negotiation.paced
        self._firm_until_s = now + _FIRM_S * (len(bookings) if paced else 1)
        problem, (sequence, _, _) = plan.problem(now, standings, False)
        if self._dispatch != COORDINATED:
            found = [(problem, self._consult(now, problem, policies.in_turn(problem, sequence)))]
        elif in_a_queue:
            found = [(problem, policies.in_turn(problem, sequence))]
        else:
            weight = float(np.median([each.weight for each in bookings or plan.units[0].bookings]))
            seed = self._zone.radio.seed + now
            problems = [problem, plan.problem(now, standings, True)[0]] if paced else [problem]
            found = [
                (each, policies.coordinated(each, sequence, seed + number, weight))
                for number in range(_SEEDS if paced and plan.size <= policies.LARGE_PLAN else 1)
                for each in problems
            ]
            if paced and len(np.unique(problem.train[sequence])) == len(plan.units):
                found.insert(0, (problem, policies.in_turn(problem, sequence)))
        options = [plan.turns(*each) for each in found]
        best = yield from negotiation.choose(options)
        yield from negotiation.award(options[best])
        return *found[best], options[best]

    def _consult(self, now: int, problem: Problem, schedule: Schedule) -> Schedule:
        name = self._dispatch
        with blaming(f'the dispatcher "{name}"'):
            self._dispatcher = self._dispatcher or dispatcher_class(name)(self._zone.radio.seed)
        propose = self._dispatcher.plan
        schedule, fault = consult(name, propose, now, self._plan.units, problem, schedule)
        if fault and not self._rejected:
            self._rejected = True
            note = f'The plan of the dispatcher "{name}" at {now:,} s was not adopted: {fault}.'
            note += " Later plans that are not valid are left out too."
            self._role.say(Performative.INFORM, MONITOR, Reports(reports=(), notes=(note,)))
        return schedule

    def _in_a_queue(self, standings: Mapping[int, Standing]) -> bool:
        """Like trains on their one route, all in time: no other order would be any better."""
        units = self._plan.units

        def kind(booking: Booking) -> object:
            trip = booking.trip
            taken_s = trip.arrive_by_s and trip.arrive_by_s - trip.depart_s
            return booking.weight, booking.soonest_s - booking.entry.depart_s, taken_s

        if any(s.granted_m < 0 and s.held_until_s > s.clock_s for s in standings.values()):
            return False
        alike = {(unit.operations, *map(kind, unit.bookings)) for unit in units}
        single = len(units) == 1 or len(units[0].bookings) == 1
        return len(alike) == 1 and single and not units[0].operations.has_choice
