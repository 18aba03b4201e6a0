"""The times that cost least in fuel and lateness, once the order of trains is settled.

It is a linear program. A stretch between two points takes its fastest time plus extra seconds.
These come in lots, each with its price: the first save the most fuel, and the last mean crawling
or standing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from agents.dispatcher.pacing.bids import CRAWL_MS, Bidder, Points
from agents.dispatcher.pacing.headways import Link
from physics.track import Floats

# Dawdling, crawling and standing, as shares of what the train costs a second flat out.
_SLOW_PRICES = np.array([0.05, 0.3, 1.5])
_STANDING_PRICE = 0.2
# Trains can wait for each other in a ring if none is to brake. Breaking a link, so that one does,
# costs this many times the dearest second of lateness.
_BROKEN_LINK = 30.0


@dataclass(frozen=True)
class Timing:
    links: Sequence[Link]
    cost: float
    times_s: dict[Bidder, Floats]

    def slack_s(self, link: Link) -> float:
        then_s, first_s = self.times_s[link.then], self.times_s[link.first]
        return float(then_s[link.waits] - first_s[link.passed] - link.lag_s)


def pace(bidders: Sequence[Bidder], links: Sequence[Link]) -> Timing | None:
    used = {each: [0, 1, len(each.along_m) - 1, *_departures_s(each)] for each in bidders}
    for link in links:
        used[link.first].append(link.passed)
        used[link.then].append(link.waits)
    points = {bidder: np.unique(each) for bidder, each in used.items()}
    program = _Program()
    columns = {bidder: _add_train(program, bidder, at) for bidder, at in points.items()}
    column = {
        (b, p): c
        for b in bidders
        for p, c in zip(points[b].tolist(), columns[b].tolist(), strict=True)
    }
    broken = program.add(
        0.0, np.full(len(links), np.inf), _BROKEN_LINK * max(x.weight for x in bidders)
    )
    pairs = [(column[link.then, link.waits], column[link.first, link.passed]) for link in links]
    rows = np.column_stack((np.array(pairs, np.intp).reshape(-1, 2), broken))
    program.require(rows, [1, -1, 1], [link.lag_s for link in links], np.inf)
    solution = program.minimise()
    if solution is None:
        return None
    cost, values = solution
    times_s = {}
    for bidder, at in points.items():
        # Between the program's points the train keeps the shape of its usual run.
        usual_s = np.concatenate(([0.0], (bidder.usual_legs_s + 1e-6).cumsum()))
        times_s[bidder] = np.interp(usual_s, usual_s[at], values[columns[bidder]])
    return Timing(links, cost + sum(bidder.siding_cost for bidder in bidders), times_s)


def _departures_s(bidder: Bidder) -> dict[int, float]:
    calls = zip(bidder.call.way.path.stops_m, bidder.booking.trip.stops, strict=False)
    return {
        int(bidder.reached(run_m)): stop.depart_s
        for run_m, stop in calls
        if stop.depart_s is not None and run_m > bidder.along_m[0] + 1
    }


def _add_train(program: "_Program", bidder: Bidder, points: Points) -> Points:
    """Returns the columns that hold its times at the points."""
    offered_s = np.add.reduceat(bidder.legs_s, points[:-1], axis=1)
    crawl_s = np.maximum(np.diff(bidder.along_m[points]) / CRAWL_MS, offered_s[-1])
    slower_s = [np.minimum(1.5 * offered_s[-1], crawl_s), crawl_s]
    lots_s = np.diff(np.vstack((offered_s, *slower_s, np.full(len(crawl_s), np.inf))), axis=0)
    prices = np.concatenate((-bidder.savings, _SLOW_PRICES * bidder.cost_a_second))
    if not bidder.paces:
        # Such a train runs flat out and waits at the last moment, whatever it is told.
        lots_s, prices = lots_s[-1:], _STANDING_PRICE * np.array([bidder.cost_a_second])
    earliest_s, latest_s = np.full((2, len(points)), [[bidder.clock_s], [np.inf]])
    latest_s[0] = bidder.clock_s
    for point, depart_s in _departures_s(bidder).items():
        earliest_s[points.searchsorted(point)] = max(depart_s, bidder.clock_s)
    times = program.add(earliest_s, latest_s, bidder.weight * (1e-7 if bidder.paces else 1e-4))
    lots = np.array(
        [program.add(0.0, lot_s, price) for lot_s, price in zip(lots_s, prices, strict=True)]
    )
    stretches = np.column_stack((times[1:], times[:-1], *lots))
    program.require(stretches, [1] + [-1] * (len(lots) + 1), offered_s[0], offered_s[0])
    [late] = program.add(0.0, np.array([np.inf]), bidder.weight)
    program.require(np.array([[times[-1], late]]), [1, -1], -np.inf, bidder.due_s)
    return times


class _Program:
    def __init__(self) -> None:
        # Imported here because most runs have no meet to plan.
        import highspy

        self._optimal = highspy.HighsModelStatus.kOptimal
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("solver", "simplex")

    def add(self, least: ArrayLike, most: Floats, price: ArrayLike) -> Points:
        """New columns, one for each upper bound."""
        first, count = self._highs.getNumCol(), len(most)
        columns = np.arange(first, first + count)
        self._highs.addVars(count, np.full(count, least, float), most)
        self._highs.changeColsCost(count, columns.astype(np.int32), np.full(count, price, float))
        return columns

    def require(
        self, columns: Points, factors: list[int], least: ArrayLike, most: ArrayLike
    ) -> None:
        """For each row of columns, bound the sum of their values times the factors."""
        rows, width = columns.shape
        if rows:
            self._highs.addRows(
                rows,
                np.full(rows, least, float),
                np.full(rows, most, float),
                columns.size,
                np.arange(rows, dtype=np.int32) * width,
                columns.ravel().astype(np.int32),
                np.tile(np.array(factors, float), rows),
            )

    def minimise(self) -> tuple[float, Floats] | None:
        self._highs.run()
        if self._highs.getModelStatus() != self._optimal:
            return None
        return self._highs.getObjectiveValue(), np.array(self._highs.getSolution().col_value)
