"""Keeps the plan, and takes it through the stages whenever trains come due or are off it."""

import math
from collections import deque
from collections.abc import Collection, Mapping

from agents.dispatcher.bookings import Booking, book, formed_from
from agents.dispatcher.choice import Choice, Option
from agents.dispatcher.cost import value_time
from agents.dispatcher.itineraries import Itineraries
from agents.dispatcher.order import policies
from agents.dispatcher.order.plan import Plan
from agents.dispatcher.order.situation import consult
from agents.dispatcher.pacing.contract_net import ContractNet
from agents.dispatcher.plugin import COORDINATED, Dispatcher, dispatcher_class
from agents.dispatcher.rehearsal.rehearsal import Rehearsal
from agents.dispatcher.rehearsal.stand_ins import StandIns, work_of
from agents.dispatcher.territory import Territory
from agents.plugins import blaming
from agents.role import Role
from agents.scheduling.problem import Problem
from agents.scheduling.search import Schedule
from physics.network.routing import NoRouteError
from physics.planning.knowledge import RouteKnowledge
from protocols.boundary import Meets, Standing, Traffic
from protocols.conversation import Script
from protocols.line import Entry
from protocols.section import Notice

NOTICE_S = 3600
"""A train is first planned at least this long before it departs, unless the plan is crowded."""
HORIZON_S = 7200
"""A plan takes in the trains that are to depart this soon, and later ones if trips are long."""

# First come, first served has the plan looked at whenever a train waits for its turn. So that this
# stays quick on a busy network, only so many trains are planned further ahead than this.
_MOST_WAITING, _LEAST_HORIZON_S = 50, 600
# However late the trains run, a plan stands this long; if they pace themselves, so long for each.
_FIRM_S = 30
# The work that rehearsals may take, in seconds of driving flat out: this much in any run, and so
# many times that of each train's own trip. It is counted, so that results repeat on any machine.
_LEAST_WORK, _WORK_A_TRIP = 800_000.0, 2.0


class Planner:
    def __init__(self, role: Role, territory: Territory, knowledge: RouteKnowledge) -> None:
        self._role, self._territory = role, territory
        self.notices: list[tuple[float, Notice]] = []
        """Each with the time from which it is known."""
        self._trips = {trip.name: (rank, trip) for rank, trip in enumerate(territory.trips)}
        self._plan = Plan(territory.layout(), territory.zones)
        self._stand_ins = StandIns(territory.network, knowledge)
        self._notes: list[str] = []
        self._work = _LEAST_WORK
        self._rehearse_s: int | None = None
        self._bookings: dict[str, Booking] = {}
        self._unplanned: deque[Booking] = deque()
        self._reviews: set[int] = set()
        self._itineraries = Itineraries()
        self._rejected = False
        self._dispatcher: Dispatcher | None = None
        self._firm_until_s = self._intake_s = 0
        self._horizon_s = self._until_s = 0.0
        self._asked_s: int | None = None

    @property
    def complete(self) -> bool:
        return len(self._bookings) == len(self._trips)

    @property
    def due_s(self) -> int | None:
        dues_s = [] if self._asked_s is None else [max(self._asked_s, self._firm_until_s)]
        if self._unplanned:
            dues_s.append(self._intake_s)
        if self._rehearse_s is not None:
            dues_s.append(self._rehearse_s)
        return min(dues_s, default=None)

    def enrol(self, train: str, entry: Entry) -> str | None:
        if train not in self._trips or entry.from_m == entry.to_m:
            return f'"{train}" is not expected at {entry.from_m:g} m'
        rank, trip = self._trips[train]
        if train not in self._bookings:
            try:
                self._bookings[train] = book(self._territory.network, rank, trip, entry)
            except (NoRouteError, ValueError) as error:
                return f'"{train}" is not expected at {entry.from_m:g} m: {error}'
            if self.complete:
                bookings = [self._bookings[name] for name in self._trips]
                value_time(bookings)
                # A train's times hang on those that it meets, and theirs on those that they meet.
                longest_s = max(each.soonest_s - each.entry.depart_s for each in bookings)
                self._horizon_s = NOTICE_S + 2 * longest_s
                firsts = (booking for booking in bookings if booking.trip.formed_by is None)
                self._unplanned.extend(sorted(firsts, key=lambda booking: booking.entry.depart_s))
                self._intake_s = max(math.ceil(self._unplanned[0].entry.depart_s) - NOTICE_S, 0)
        return None

    def review(self, rank: int, now: int) -> None:
        self._reviews.add(rank)
        self._asked_s = now if self._asked_s is None else self._asked_s

    def replan(self, traffic: list[Traffic]) -> Script[dict[int, Meets]]:
        """Returns what has changed, by the zones that must know."""
        now, plan = int(self._role.time_s), self._plan
        standings = {each.rank: each for zone in traffic for each in zone.standings}
        for rank, gone_s in (each for zone in traffic for each in zone.gone):
            self._bookings[self._territory.trips[rank].name].gone_s = gone_s
            self._itineraries.forget(rank)
        plan.drop_those_gone()
        self._until_s = max(self._until_s, now + HORIZON_S)
        in_part = self._territory.first_come and plan.size > policies.LARGE_PLAN
        if now >= self._intake_s or not in_part:
            self._take_in(now)
        reviews, self._reviews, self._asked_s = self._reviews, set(), None
        self._rehearse_s = self._next_rehearsal_s()
        if not plan.units:
            return {}
        self._stand_ins.learn(self.notices, now)
        rehearsal = Rehearsal(self._stand_ins, self._territory.rules, standings, now, self._until_s)
        net = ContractNet(self._role, self._territory, standings)
        policy = self._first_come if self._territory.first_come else self._coordinate
        option = yield from policy(net, rehearsal, reviews)
        plan.adopt(option.problem, option.schedule)
        for each in option.turns:
            each.booking.take(each.way.path)
        changed = self._itineraries.changes(option.turns, option.outcome, standings)
        meets = {zone: Meets(itineraries=tuple(each)) for zone, each in changed.items()}
        if notes := tuple(self._notes):
            meets[0], self._notes = Meets(itineraries=tuple(changed.get(0, ())), notes=notes), []
        return meets

    def _take_in(self, now: int) -> None:
        """Add the trains that are due out soon to the plan, and settle when to add more."""
        unplanned, units = self._unplanned, self._plan.units
        waiting = sum(unit.bookings[0].entry.depart_s > now for unit in units)
        size = sum(len(unit.taken) for unit in units)
        while unplanned:
            ahead_s, horizon_s = math.ceil(unplanned[0].entry.depart_s) - now, float(HORIZON_S)
            if self._territory.first_come:
                horizon_s = _LEAST_HORIZON_S if waiting >= _MOST_WAITING else horizon_s
            elif (
                now >= self._intake_s
                and units
                and size + len(units[-1].taken) <= policies.LARGE_PLAN
            ):
                horizon_s = max(horizon_s, self._horizon_s)
            if ahead_s > horizon_s:
                self._intake_s = now + max(ahead_s - NOTICE_S, ahead_s // 2)
                return
            self._plan.add(chain := formed_from(unplanned.popleft(), self._bookings))
            self._work += _WORK_A_TRIP * sum(map(work_of, chain))
            waiting, size = waiting + 1, size + len(units[-1].taken)
            self._until_s = max(self._until_s, now + ahead_s)

    def _next_rehearsal_s(self) -> int | None:
        """A train that is in the plan because another forms it may be due out much later."""
        if self._territory.first_come and not self._territory.closures:
            return None
        due_out_s = (x.entry.depart_s for unit in self._plan.units for x in unit.bookings)
        beyond_s = min((each for each in due_out_s if each > self._until_s), default=None)
        return None if beyond_s is None else math.ceil(beyond_s) - NOTICE_S

    def _first_come(
        self, net: ContractNet, rehearsal: Rehearsal, reviews: Collection[int]
    ) -> Script[Option]:
        now, standings = rehearsal.now, rehearsal.standings
        waiting = [
            (s.waiting_since_s, s.rank) for s in standings.values() if s.waiting_since_s is not None
        ]
        ranks = [rank for _, rank in sorted(waiting)]
        problem, planned = self._plan.problem(now, standings, False, ranks[::-1])
        units = {b.rank: n for n, unit in enumerate(self._plan.units) for b in unit.bookings}
        askers = [units[rank] for rank in ranks if rank in reviews]
        choice = any(unit.operations.has_choice for unit in self._plan.units)
        schedule = policies.first_come(problem, planned, askers, now, choice)
        return (yield from Choice(self._plan, net, rehearsal, 0.0).estimated(problem, schedule))

    def _coordinate(
        self, net: ContractNet, rehearsal: Rehearsal, reviews: Collection[int]
    ) -> Script[Option]:
        plan, now, standings = self._plan, rehearsal.now, rehearsal.standings
        bookings = [
            booking
            for unit in plan.units
            for booking in unit.bookings
            if booking.gone_s is None and booking.entry.depart_s <= self._until_s
        ]
        alone, in_a_queue = len(self._trips) == 1, self._in_a_queue(standings)
        if not alone and (not in_a_queue or any(each.paces for each in bookings)):
            ways = {
                b: way
                for unit in plan.units
                for b, way in zip(unit.bookings, unit.ways, strict=True)
            }
            yield from net.open({each: ways[each] for each in bookings}, reviews)
        paced = net.paced
        self._firm_until_s = now + _FIRM_S * (len(bookings) if paced else 1)
        problem, planned = plan.problem(now, standings, False)
        in_force = policies.in_turn(problem, planned.sequence)
        choice = Choice(plan, net, rehearsal, self._work)
        seed: int | None = None if in_a_queue else self._territory.radio.seed + now
        if self._territory.policy != COORDINATED:
            in_force, seed = self._consult(now, problem, in_force), None
        elif (alone or (in_a_queue and not (paced or reviews))) and not self._meets_a_closure(now):
            return (yield from choice.estimated(problem, in_force))
        if paced and sum(map(work_of, bookings)) > _LEAST_WORK:
            option = yield from choice.estimated(problem, in_force, seed)
        elif seed is None:
            option = yield from choice.kept(problem, in_force)
        else:
            option = yield from choice.searched(problem, in_force, seed, bool(reviews))
        self._work = max(choice.work_left, 0.0)
        yield from net.award(option.turns, option.windows)
        return option

    def _consult(self, now: int, problem: Problem, schedule: Schedule) -> Schedule:
        name = self._territory.policy
        with blaming(f'the dispatcher "{name}"'):
            self._dispatcher = self._dispatcher or dispatcher_class(name)(
                self._territory.radio.seed
            )
        propose = self._dispatcher.plan
        schedule, fault = consult(name, propose, now, self._plan.units, problem, schedule)
        if fault and not self._rejected:
            self._rejected = True
            note = f'The plan of the dispatcher "{name}" at {now:,} s was not adopted: {fault}.'
            note += " Later plans that are not valid are left out too."
            self._notes.append(note)
        return schedule

    def _meets_a_closure(self, now: int) -> bool:
        closures = (each for unit in self._plan.units for way in unit.ways for each in way.closures)
        return any(each.until_s > now and each.from_s < now + 2 * HORIZON_S for each in closures)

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
