"""The lines and consists for a timetable, with what was assumed."""

from collections.abc import Container, Iterator, Sequence
from typing import Any

from railagents.errors import InputError
from railagents.readers.clock import clock
from railagents.readers.text import counted, quoted
from railagents.readers.timetables.model import Timetable, Trip, some
from railagents.scenario.inference import occupation, speeds
from railagents.scenario.inference.lines import Layout
from railagents.scenario.inference.links import Links
from railagents.scenario.inference.slips import Run, pacemakers, slips, too_long, too_short
from railagents.scenario.inference.stock import STOCK, Stock
from railagents.scenario.inference.tracks import CROSSOVER_KMH, Names, Tracks

_ON_SIGHT = {"front_margin_m": 10, "rear_margin_m": 10}


def dwell_of(timetable: Timetable) -> int:
    return min(STOCK[trip.mode].dwell_s for trip in timetable.trips)


def railway(timetable: Timetable) -> dict[str, Any]:
    """A scenario's `notes`, `lines` and `consists`. Modes share stations, but no track."""
    found: dict[str, Any] = {"notes": [], "lines": [], "consists": {}}
    modes, names = dict.fromkeys(trip.mode for trip in timetable.trips), Names()
    dwell_s = dwell_of(timetable)
    for trip in timetable.trips:
        _require_timed(trip)
    for mode in modes:
        trips = [trip for trip in timetable.trips if trip.mode == mode]
        links = Links(trips, timetable.points, STOCK[mode])
        doubted = slips(trips)
        stock, late = _stock_and_limits(trips, links, dwell_s, doubted)
        units = list(_units(trips))
        layout = Layout(units, links, stock)
        visits = [occupation.visits(unit, links, layout, dwell_s) for unit in units]
        lanes = occupation.lanes(visits, layout, stock)
        found["lines"] += Tracks(layout, lanes, visits, stock, names).lines()
        found["consists"][mode] = stock.consist()
        own = [
            *_assumed(stock, links, layout, lanes, late),
            *_doubts(trips, doubted, links, stock, late),
        ]
        found["notes"] += [f"{mode}: {note}" if len(modes) > 1 else note for note in own]
    found["notes"] += [
        "the tracks are inferred, and are not the real railway's: level and straight, with a track "
        "for each direction that trains run in, and junctions without level crossings",
        "platforms are 20 m longer than the train",
        f"there are crossovers, for {CROSSOVER_KMH} km/h, only where a train turns to form another",
    ]
    if list(modes) == ["tram"]:
        found["signalling"] = _ON_SIGHT
    spacing = "with margins of 10 m, as on sight" if "signalling" in found else "with its defaults"
    found["notes"].append(f"signalling is moving block, {spacing}")
    return found


def _stock_and_limits(
    trips: Sequence[Trip], links: Links, dwell_s: float, doubted: Container[int]
) -> tuple[Stock, int]:
    """The weakest train that keeps nearly all times, or else the most; and the calls still late."""
    calls = sum(len(trip.calls) for trip in trips)
    late: dict[Stock, int] = {}
    for stock in map(STOCK[trips[0].mode].brisker, (1, 1.25, 1.5, 2)):
        late[stock] = speeds.set_limits(trips, links, stock, dwell_s, doubted)
        if late[stock] <= 0.02 * calls:
            return stock, late[stock]
    stock = min(late, key=late.__getitem__)
    return stock, speeds.set_limits(trips, links, stock, dwell_s, doubted)


def _require_timed(trip: Trip) -> None:
    for call in (trip.calls[0], trip.calls[-1]):
        if not call.times:
            cause = f"{quoted(trip.name)} needs a time at each end, for its line to be inferred"
            raise InputError(f"{call.place}: {cause}")


def _units(trips: Sequence[Trip]) -> Iterator[list[Trip]]:
    """What is wrong with a `forms` is left for the scenario to refuse."""
    left = {trip.name: trip for trip in sorted(trips, key=lambda trip: trip.depart_s)}
    for name in list(left):
        unit = [left.pop(name)] if name in left else []
        while unit and (formed := left.get(unit[-1].keys.get("forms", ""))):
            if formed.calls[0].station != unit[-1].calls[-1].station:
                break
            unit.append(left.pop(formed.name))
        if unit:
            yield unit


def _doubts(
    trips: Sequence[Trip],
    doubted: dict[int, tuple[Run, float]],
    links: Links,
    stock: Stock,
    late: int,
) -> Iterator[str]:
    def told(run: Run) -> str:
        start, end = run.calls[0], run.calls[-1]
        way = f"from {quoted(start.station)} at {clock(start.times[-1])} to {quoted(end.station)}"
        return f"{quoted(run.trip.name)} has {run.taken_s / 60:.3g} min {way}"

    if missed := [
        f"{told(run)} (others {usual_s / 60:.3g})"
        for run, usual_s in doubted.values()
        if speeds.least_s(run, links, stock) > run.taken_s
    ]:
        yield f"times that look like slips raise no limit, and will be missed: {some(missed, 10)}"
    if quick := [told(run) for run in pacemakers(trips, links, doubted)]:
        yield f"a few far faster runs set the limits for all, so check their times: {some(quick)}"
    usual = STOCK[trips[0].mode]
    if (late or stock != usual) and (short := too_short(trips, links, usual, doubted)):
        raised = "the limits" if stock == usual else "the limits and the train's power"
        named = some([told(run) for run in short])
        yield f"times that no usual train can keep raise {raised}, so check them: {named}"
    if slow := [f"{told(run)} (others {usual_s / 60:.3g})" for run, usual_s in too_long(trips)]:
        yield f"some runs take far longer than others, so check their hours: {some(slow)}"


def _assumed(
    stock: Stock, links: Links, layout: Layout, lanes: list[occupation.Lane], late: int
) -> Iterator[str]:
    every = list(dict.fromkeys(link for each in links.at.values() for link in each))
    sites = list(dict.fromkeys(layout.sites.values()))
    limits = "–".join(map(str, sorted({f(x.kmh for x in every) for f in (min, max)})))
    yield stock.note()
    yield (
        f"speed limits, of {limits} km/h, are the lowest in steps of {speeds.STEP_KMH} at which "
        f"it keeps the times with {speeds.MARGIN_PERCENT} % to spare, or "
        f"{speeds.MOST_MARGIN_S:g} s on a long run"
    )
    if late:
        yield f"{counted(late, 'call')} may be over {speeds.LATE_S:g} s late even so"
    if links.from_times:
        yield (
            f"distances that are unknown, or impossible in the time, are what a train covers at "
            f"{stock.usual_kmh} km/h: {links.from_times:,} of {len(every):,}"
        )
    if links.lengthened:
        yield f"{counted(links.lengthened, 'gap')} between stations widened, to fit the platforms"
    stretches: dict[str, None] = {}
    for lane in (lane for lane in lanes if lane.parent):
        ends = lane.line.parts[lane.first], lane.line.parts[lane.last]
        at = dict.fromkeys(
            getattr(part, "station", end.station)
            for part, end in zip(ends, lane.line.ends, strict=True)
        )
        stretches[" to ".join(map(quoted, at))] = None
    if stretches:
        yield (
            "there are more tracks where trains overtake, or would hold each other up for over "
            f"{stock.headway_s} s: {some(list(stretches), 20)}"
        )
    if both := [quoted(x.station) for x in sites if any(y[1:] for y in x.sides.values())]:
        yield (
            "a triangle or return curve stands in for a reversal, or lets trains run between all "
            f"the lines, at {some(both, 20)}"
        )
    stations = [site.station for site in sites]
    if apart := [quoted(x) for x in dict.fromkeys(stations) if stations.count(x) > 1]:
        yield f"lines between which no train runs are not joined, at {some(apart, 20)}"
