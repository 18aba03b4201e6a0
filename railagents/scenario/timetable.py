"""From trains as they are written to a list of single trips, each with its way."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from physics.network.graph import Network, Platform
from physics.stock import Consist
from physics.units import KMH
from railagents.readers import limits
from railagents.readers.clock import clock
from railagents.readers.text import quoted
from railagents.readers.validation import Fault, checked_name
from railagents.scenario.quantities import metres, require_known
from railagents.scenario.routes import Arrival, Working, end_calls, in_turn, working
from railagents.scenario.trains import TURN_S, Train

Stock = Callable[[str], Consist]
Numbered = list[tuple[int, Train]]
"""Trains, each with the number of the entry that it comes from."""

# For a train whose arrival has no time: about what a start and a stop cost it.
_START_AND_STOP_S = 30.0


def single_trips(network: Network, written: Sequence[Train], stock: Stock) -> Numbered:
    """Repeats are written out, and `forms`, the ends of trips and `stops: all` are settled."""
    names = {train.name: train for train in written}
    formers = {train.forms: train for train in written if train.forms in names}
    trains: Numbered = []
    for index, train in enumerate(written):
        with _blaming(index):
            whole = _with_ends(network, train, formers.get(train.name))
            trains += [(index, each) for each in _repeated(whole)]
        if len(trains) > limits.TRAINS:
            raise Fault(f"has more than the limit of {limits.TRAINS:,} trains", "trains")
    seen = set()
    for index, train in trains:
        if train.name in seen:
            raise Fault(f"two trains are called {quoted(train.name)}", "trains", index, "name")
        seen.add(train.name)
    trains = _with_forms_settled(network, written, trains, stock)
    found, stops = {}, 0
    for index, train, way in workings(network, trains, stock):
        if (stops := stops + len(way.calls)) > limits.STOPS:
            raise Fault(f"make more than the limit of {limits.STOPS:,} stops in all", "trains")
        named = tuple(dict.fromkeys(call for call in way.calls if isinstance(call, str)))
        found[train.name] = index, train.model_copy(update={"stops": named})
    return [found[train.name] for _, train in trains]


def workings(
    network: Network, trains: Numbered, stock: Stock
) -> Iterator[tuple[int, Train, Working]]:
    """Each train after the one that forms it."""
    left = {train.name: (index, train) for index, train in trains}
    formed = {train.forms for _, train in trains}
    for first in [name for name in left if name not in formed]:
        name, chain = first, []
        while name in left:
            chain.append(left.pop(name))
            name = chain[-1][1].forms or ""
        ways = in_turn(network, [partial(_working, network, *each, stock) for each in chain])
        yield from ((*each, way) for each, way in zip(chain, ways, strict=True))
    for index, _ in left.values():
        raise Fault(
            "these trains form each other in a ring, so none can start", "trains", index, "forms"
        )


@contextmanager
def _blaming(index: int) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        raise Fault(str(fault), "trains", index, *fault.path) from None


def _working(
    network: Network,
    index: int,
    train: Train,
    stock: Stock,
    standing: Arrival | None = None,
    not_at: tuple[Platform, ...] = (),
) -> Working:
    consist = stock(train.consist)
    top_ms = min(consist.max_ms, (train.max_kmh or limits.SPEED_KMH) * KMH)
    with _blaming(index):
        return working(
            network, train, consist.length_m, top_ms, standing, not_at, consist.needs_wire
        )


def _with_ends(network: Network, train: Train, former: Train | None) -> Train:
    """An end that is left out is the former's, or else a call's, or else that of the one line."""
    calls, line = train.calls or (), next(iter(network.lines.values()))
    places = [platforms[0].from_m for c in calls if (platforms := network.stations.get(c.station))]
    one_line = len(network.lines) == 2 and places == sorted(places)
    found: dict[str, Any] = {}
    if train.from_ is None and train.from_m is None:
        if former and (former.to is not None or former.to_m is not None):
            found |= {"from_": former.to, "from_m": former.to_m}
        elif one_line:
            found["from_m"] = line.length_m if former else 0.0
        elif calls:
            found["from_"] = calls[0].station
    if train.to is None and train.to_m is None:
        origin = found.get("from_", train.from_)
        platforms = network.stations.get(origin, ()) if isinstance(origin, str) else ()
        if one_line and any(each.to_m == line.length_m for each in platforms) and not calls:
            raise Fault(f"is missing, and {quoted(origin)} is at the end of the line", "to")
        if one_line:
            found["to_m"] = line.length_m
        elif calls:
            found["to"] = calls[-1].station
    train = train.model_copy(update=found)
    if train.to_m is not None and train.from_m == train.to_m and not train.via:
        raise Fault(f"the train starts and ends at {metres(train.to_m)}", "to_m")
    first, last = end_calls(network, train)
    key = "pass_s" if first and calls[0].pass_s is not None else "depart_s"
    if first and key in calls[0].times:
        if "depart_s" in train.model_fields_set and train.depart_s != calls[0].times[key]:
            cause = f"the train's own depart_s is {clock(train.depart_s)}; give one of the two"
            raise Fault(cause, "calls", 0, key)
        found["depart_s"] = calls[0].times[key]
    if last and train.arrive_by_s is None:
        due_s = min(calls[-1].times.values(), default=None)
        if due_s is not None and due_s <= found.get("depart_s", train.depart_s):
            raise Fault("must be after the train's departure", "calls", len(calls) - 1)
        found["arrive_by_s"] = due_s
    return train.model_copy(update=found)


def _repeated(train: Train) -> Iterator[Train]:
    if (repeat := train.repeat) is None:
        yield train
        return
    count = repeat.count or int(
        ((repeat.until_s or 0.0) - train.depart_s) / repeat.every_s + 1 + 1e-9
    )
    if count < 1:
        raise Fault(
            f"is before the first departure, at {clock(train.depart_s)}", "repeat", "until_s"
        )
    if count > limits.TRAINS:
        raise Fault(f"makes more than the limit of {limits.TRAINS:,} trains", "repeat")
    times = (t for call in train.calls or () for t in call.times.values())
    if (
        max(train.depart_s, train.arrive_by_s or 0, *times) + (count - 1) * repeat.every_s
        > limits.TIME_S
    ):
        raise Fault(f"goes on past the limit of {limits.TIME_S:,} s", "repeat")
    for number in range(count):
        name = checked_name(f"{train.name}-{number + 1}")
        keys = {"name": name, "service": train.service or train.name, "repeat": None}
        yield train.later(number * repeat.every_s).model_copy(update=keys)


def _with_forms_settled(
    network: Network, written: Sequence[Train], trains: Numbered, stock: Stock
) -> Numbered:
    single = {train.name: train for _, train in trains}
    free: dict[str, list[Train]] = defaultdict(list)
    for index, train in trains:
        if written[index].repeat:
            free[written[index].name].append(train)
    formed: dict[str, str] = {}
    open_ended = []
    formers = {train.forms: (index, train) for index, train in trains}

    def ready_s(index: int, train: Train) -> float:
        """A train without a time of its own leaves when the one that forms it has turned."""
        chain = {train.name: (index, train)}
        while not train.depart_s and train.name in formers:
            index, train = formers[train.name]
            if train.name in chain:
                break
            chain[train.name] = index, train
        time_s = train.depart_s
        for index, train in reversed(chain.values()):
            time_s = _ready_s(network, index, train.model_copy(update={"depart_s": time_s}), stock)
        return time_s

    for index, train in trains:
        if train.forms is None:
            continue
        require_known(train.forms, single | free, "train", "trains", index, "forms")
        if train.forms in free or written[index].repeat:
            open_ended.append((ready_s(index, train), index, train))
        elif formed.setdefault(train.forms, train.name) != train.name:
            cause = f"{quoted(train.forms)} is already formed by {quoted(formed[train.forms])}"
            raise Fault(cause, "trains", index, "forms")
    for turned_s, _, train in sorted(open_ended, key=lambda each: each[0]):
        options = free.get(str(train.forms)) or [single[str(train.forms)]]
        soonest = bisect_left(options, turned_s, key=lambda each: each.depart_s)
        if chosen := next((x for x in options[soonest:] if x.name not in formed), None):
            formed[chosen.name] = train.name
    forms = {former: name for name, former in formed.items()}
    for index, train in trains:
        lengths_m = [
            stock(single[n].consist).length_m for n in (train.name, forms.get(train.name)) if n
        ]
        if lengths_m[0] != lengths_m[-1]:
            cause = f"a train of {metres(lengths_m[0])} cannot become one of {metres(lengths_m[1])}"
            raise Fault(cause, "trains", index, "forms")
    return [(n, train.model_copy(update={"forms": forms.get(train.name)})) for n, train in trains]


def _ready_s(network: Network, index: int, train: Train, stock: Stock) -> float:
    """When, by the timetable, a train has turned."""
    arrive_s = train.arrive_by_s
    if arrive_s is None:
        way = _working(network, index, train, stock)
        lost_s = _START_AND_STOP_S + len(way.calls) * (train.dwell_s + _START_AND_STOP_S)
        timed_s = (call.depart_s or 0.0 for call in train.calls or ())
        arrive_s = max([train.depart_s + way.least_s + lost_s, *timed_s])
    return arrive_s + (TURN_S if train.turn_s is None else train.turn_s)
