"""Which plan is adopted: the one in force stays, unless a rehearsal shows a better one.

The search proposes, with times that are good to some tens of seconds. The rehearsal judges.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import median

from agents.dispatcher.order import policies
from agents.dispatcher.order.plan import Plan, Turns
from agents.dispatcher.pacing.contract_net import ContractNet, Windows
from agents.dispatcher.rehearsal.closures import Closures
from agents.dispatcher.rehearsal.hurrying import hurried
from agents.dispatcher.rehearsal.rehearsal import Outcome, Rehearsal
from agents.scheduling.problem import Problem
from agents.scheduling.search import Schedule, Search
from physics.track import Floats
from protocols.conversation import Script

# What a rehearsal's times may be out by. A plan must gain more, and keeps a time if it is as near.
_ERROR_S = 10.0
# Where there is next to no cost, a gain of this share of it will do.
_MOST_DOUBT = 0.05
# Passengers and crews go by the timetable's order, so a train leaves out of it only to save this.
_OUT_OF_ORDER_S = 120.0
# And a timetable that can be kept is given up only to save this, as for a very high priority.
_OFF_TIMETABLE_S = 3600.0
# A second at a platform in place of one at a signal is worth this much delay, and all of them
# together at most this share of the plan's cost.
_A_HOLD_IS_WORTH, _MOST_FOR_HOLDS = 0.1, 0.015
# The search is seldom so wrong that an order wins which it rates dearer by this share of the whole
# cost and so many seconds. Nor do windows make up for more than that share.
_FAR_WORSE, _FAR_WORSE_S = 0.1, 120.0
_HURRIES = 2
# The work of moving one train, for each operation in the plan.
_A_MOVE = 10


@dataclass(eq=False)
class Option:
    problem: Problem
    schedule: Schedule
    turns: list[Turns]
    windows: Windows
    estimate: float
    """Its cost by the trains' bids, if any pace themselves; else by the search."""
    paced_s: Mapping[int, Floats] = field(default_factory=dict)
    outcome: Outcome | None = None

    @property
    def order(self) -> object:
        return tuple((each.way, each.after.tobytes()) for each in self.turns)

    @cached_property
    def out_of_order(self) -> int:
        """How many trains leave behind one that is due out of the same place after them."""
        count = 0
        for turns in (each for each in self.turns if each.booking.trip.formed_by is None):
            own, firsts = turns.booking, turns.after[turns.way.claims.gate_m < 0].tolist()
            count += any(
                other.rank > own.rank
                and other.entry.priority <= own.entry.priority
                and other.leg.waypoints.origin == own.leg.waypoints.origin
                for other in (self.turns[index].booking for index in set(firsts) - {-1})
            )
        return count

    @property
    def misses_a_time(self) -> bool:
        return self.outcome is not None and self.outcome.worst_s > _ERROR_S


class Choice:
    def __init__(self, plan: Plan, net: ContractNet, rehearsal: Rehearsal, work: float) -> None:
        """Past `work`, nothing more is rehearsed than the plan in force and the likeliest other."""
        self._plan, self._net, self._rehearsal, self.work_left = plan, net, rehearsal, work
        weights = [x.weight for unit in plan.units for x in unit.bookings]
        self._weight, self._second = median(weights), min(weights)
        self._seen: set[object] = set()
        self._standing_order: list[Turns] = []
        """That which stays unless another is surely better."""

    def estimated(
        self, problem: Problem, schedule: Schedule, seed: int | None = None
    ) -> Script[Option]:
        """Where there is nothing to judge, or more than could be rehearsed. Only a closure is worth
        a rehearsal then. With no seed, the order stays."""
        options = [*(yield from self._paced(plain := self._option(problem, schedule))), plain]
        if seed is not None:
            self._seen.add(plain.order)
            for proposal in self._proposals(problem, schedule, seed):
                options += yield from self._new(problem, proposal)
        best, rehearsal = min(options, key=lambda each: each.estimate), self._rehearsal
        for turns in (each for each in best.turns if each.booking.rank in best.paced_s):
            standing = rehearsal.standings.get(turns.booking.rank)
            head_m, paced_s = standing.head_m if standing else 0.0, best.paced_s[turns.booking.rank]
            wait_s = turns.wait_s + abs(paced_s - turns.planned_s)
            turns.planned_s, turns.wait_s = turns.retimed(head_m, paced_s, wait_s)
        if Closures(best.turns, rehearsal.standings, rehearsal.now).any_is_near:
            best.outcome = rehearsal.of(best.turns, best.windows)
        return best

    def kept(self, problem: Problem, schedule: Schedule) -> Script[Option]:
        """An order that is settled, with windows if they gain anything."""
        best = self._in_force(problem, schedule)
        for option in (yield from self._paced(best)):
            best = self._better(best, option)
        return self._with_holds(best)

    def searched(
        self, problem: Problem, schedule: Schedule, seed: int, upset: bool
    ) -> Script[Option]:
        """`schedule` is the plan in force, with any new trains keeping out of its way. If it is
        large, it is rehearsed only when some train is off it or the search knows a better."""
        proposals: Iterable[Schedule] = self._proposals(problem, schedule, seed)
        if not (upset or self._net.paced or policies.is_small(schedule)):
            proposals = list(proposals)
            if min(each.cost for each in proposals) > schedule.cost - _ERROR_S * self._second:
                return (yield from self.estimated(problem, schedule))
        in_force = self._in_force(problem, schedule)
        best = yield from self._timetabled(in_force, seed)
        if best.outcome and best.outcome.is_punctual(_ERROR_S):
            # Only a train that paces itself could then still save fuel.
            held_back = best.outcome.hindered or any(best.windows.values())
            if not (self._net.paced and held_back):
                return best
        self._standing_order = best.turns
        options = yield from self._paced(in_force)
        for proposal in proposals:
            options += yield from self._new(problem, proposal)
        for number, option in enumerate(sorted(options, key=lambda each: each.estimate)):
            hopeful = best.misses_a_time or option.schedule.cost < self._most(best, problem)
            if hopeful and (not number or self.work_left > 0):
                best = self._better(best, option)
        while policies.is_small(schedule) and (better := (yield from self._bettered(best))):
            best = better
        return self._with_holds(self._hurried(best))

    def _option(self, problem: Problem, schedule: Schedule) -> Option:
        estimate = math.inf if self._net.paced else schedule.cost
        return Option(problem, schedule, self._plan.turns(problem, schedule), {}, estimate)

    def _in_force(self, problem: Problem, schedule: Schedule) -> Option:
        option = self._option(problem, schedule)
        option.windows = {each.booking.rank: each.booking.windows for each in option.turns}
        self._seen.add(option.order)
        return self._rehearsed(option)

    def _most(self, best: Option, problem: Problem) -> float:
        """What the search may rate an order at, if it is to have a chance against this one."""
        if best.outcome is None:
            return math.inf
        own = best.schedule
        if best.problem is not problem:
            own = Search(problem).timed(own.sequence)
        return own.cost + _FAR_WORSE * best.outcome.cost + _FAR_WORSE_S * self._second

    def _timetabled(self, best: Option, seed: int) -> Script[Option]:
        """If new trains miss their times, look for the order that their timetable means."""
        sequence = self._plan.sequence(best.problem)
        orders = policies.as_timetabled(best.problem, sequence, seed, self._weight)
        new = len(sequence) < len(best.schedule.sequence)
        while new and best.misses_a_time and self.work_left > 0:
            if not (order := next(orders, None)):
                break
            for option in (yield from self._new(*order)):
                best = self._better(best, option)
        return best

    def _proposals(self, problem: Problem, in_force: Schedule, seed: int) -> Iterator[Schedule]:
        """A small plan is also searched with the errors that its times may have, either way."""
        plan, rehearsal = self._plan, self._rehearsal
        thorough, problems = policies.is_small(in_force) and self.work_left > 0, [problem]
        if self._net.paced:
            problems.append(plan.problem(rehearsal.now, rehearsal.standings, True)[0])
        if thorough:
            problems += [policies.hopeful(problems[-1]), policies.wary(problem, self._weight)]
        for number, each in enumerate(problems):
            found = policies.coordinated(each, plan.sequence(each), seed + number, self._weight)
            yield Search(problem).timed(found.sequence) if number else found
        if thorough:
            yield from policies.as_they_ask(problem, in_force)

    def _bettered(self, best: Option) -> Script[Option | None]:
        """The first gain from moving one train that loses anything, beginning with the worst."""
        if best.outcome is None or self.work_left <= 0:
            return None
        search, lost, most = Search(best.problem), best.outcome.lost, self._most(best, best.problem)
        units = [n for n, unit in enumerate(self._plan.units) for _ in unit.bookings]
        losers = sorted(
            (n for n in lost if lost[n] > _ERROR_S * self._second), key=lambda n: -lost[n]
        )
        too_dear = (1 + _FAR_WORSE) * best.outcome.cost
        for unit in dict.fromkeys(units[n] for n in losers):
            for schedule in policies.moved(search, best.schedule, unit):
                self.work_left -= _A_MOVE * len(schedule.sequence)
                # At the very same cost, two like trains have only changed places.
                if schedule.cost >= most or math.isclose(schedule.cost, best.schedule.cost):
                    continue
                options = yield from self._new(best.problem, schedule)
                better = best
                # Windows take the longest to rehearse, and cannot make a poor order good.
                for option in reversed(options):
                    if self.work_left <= 0:
                        return None if better is best else better
                    better = self._better(better, option)
                    if not option.outcome or option.outcome.cost > too_dear:
                        break
                if better is not best:
                    return better
        return None

    def _new(self, problem: Problem, schedule: Schedule) -> Script[list[Option]]:
        """An order that has not been tried: with windows, and then without."""
        if (order := (option := self._option(problem, schedule)).order) in self._seen:
            return []
        self._seen.add(order)
        return [*(yield from self._paced(option)), option]

    def _paced(self, option: Option) -> Script[list[Option]]:
        """The same order with new windows, if there are any."""
        if not self._net.paced or not (paced := (yield from self._net.windows(option.turns))):
            return []
        windows, option.estimate, option.paced_s = paced
        if all(windows[rank] == option.windows.get(rank, ()) for rank in windows):
            return []
        return [replace(option, windows=windows, outcome=None)]

    def _rehearsed(self, option: Option, holding: bool = False) -> Option:
        option.outcome = self._rehearsal.of(option.turns, option.windows, holding)
        self.work_left -= option.outcome.work if option.outcome else 0
        return option

    def _better(self, best: Option, option: Option) -> Option:
        def merit(each: Option) -> float:
            if each.outcome is None:
                return math.inf
            doubt_s = min(_ERROR_S, _MOST_DOUBT * each.outcome.cost / self._second)
            against_s = doubt_s * (each.turns is not self._standing_order)
            against_s += _OUT_OF_ORDER_S * each.out_of_order
            against_s += _OFF_TIMETABLE_S * each.misses_a_time
            return each.outcome.cost + against_s * self._second

        return min(best, self._rehearsed(option), key=merit)

    def _hurried(self, best: Option) -> Option:
        """A driver that has a timetable bids no pace, but may yet be told to make way."""
        rules, is_told = self._rehearsal.rules, self._net.is_bidding
        for _ in range(_HURRIES):
            if not (best.outcome and best.misses_a_time):
                break
            windows = hurried(best.turns, best.windows, best.outcome, rules, is_told)
            if windows == best.windows:
                break
            if self._better(best, option := replace(best, windows=windows)) is best:
                break
            best = option
        return best

    def _with_holds(self, option: Option) -> Option:
        """Trains wait at platforms in place of signals, unless that costs more than a little."""
        if not (before := option.outcome) or not before.stands_between_platforms:
            return option
        held = self._rehearsed(replace(option), holding=True)
        if not (after := held.outcome) or after.worst_s > _ERROR_S >= before.worst_s:
            return option
        more = after.fuel + after.late_arrivals - before.fuel - before.late_arrivals
        worth = min(_A_HOLD_IS_WORTH * self._second * after.held_s, _MOST_FOR_HOLDS * before.cost)
        return held if after.held_s and more <= worth else option
