"""Which train forms which: by a feed's links and blocks, or inferred from the times."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, pairwise

from railagents.readers.text import counted
from railagents.readers.timetables.feed import Feed, code
from railagents.readers.timetables.model import Timetable, Trip, some
from railagents.readers.timetables.portions import Coupling

_TURN_S = 120.0
_STABLED_H = 3
# After a longer layover no delay is left to pass on, and the train would only fill a platform.
_INFERRED_WITHIN_S = 3600.0
_LINKS = ("4", "5")

Pair = tuple[Trip, Trip]


def stated_pairs(
    feed: Feed, runs: Mapping[str, list[Trip]], blocks: Mapping[str, str], notes: list[str]
) -> list[Pair]:
    """`runs` has each trip_id's trains: many, if it has frequencies. A link overrides a block."""
    links, unread = [], []
    for row, (kind, *ends) in feed.rows_or_note(
        "transfers.txt", "transfer_type", "from_trip_id to_trip_id", notes
    ):
        if code(kind) in _LINKS and all(ends):
            links += [(ends[0], ends[1])] * all(end in runs for end in ends)
        elif code(kind) not in ("", *"0123"):
            unread.append(str(row))
    if unread:
        cause = "their type is not known, or they link trips without naming both"
        notes.append(f"these rows of transfers.txt are NOT READ, as {cause}: {some(unread)}")
    pairs = [pair for a, b in dict.fromkeys(links) for pair in _linked(runs[a], runs[b])]
    linked = [{trip for link in links for trip in runs[link[end]]} for end in (0, 1)]
    by_block = defaultdict(list)
    for name, trips in runs.items():
        if blocks[name]:
            by_block[blocks[name], trips[0].mode].append(trips)
    for block in by_block.values():
        trips = sorted(chain(*block), key=lambda trip: trip.depart_s)
        # With frequencies, one block_id stands for as many trains as the headway needs.
        found = _in_turn(trips, trips) if len(trips) > len(block) else pairwise(trips)
        pairs += [(a, b) for a, b in found if a not in linked[0] and b not in linked[1]]
    return pairs


def _linked(arrivals: list[Trip], departures: list[Trip]) -> Iterable[Pair]:
    if len(arrivals) == len(departures) == 1:
        return [(arrivals[0], departures[0])]
    return _in_turn(arrivals, departures)


def form(pairs: Sequence[Pair], coupling: Coupling) -> list[str]:
    """Gives the trains their `forms`, and returns notes."""
    trains = dict.fromkeys((coupling.ends.get(a, a), coupling.starts.get(b, b)) for a, b in pairs)
    formed: set[Trip] = set()
    apart = divided = 0
    # Of portions that join, the last to come decides when the train can leave.
    for trip, following in sorted(trains, key=lambda x: (x[1].depart_s, -x[0].arrive_s)):
        trip.rostered = following.rostered = True
        layover_s = following.depart_s - trip.arrive_s
        meets = trip.calls[-1].station == following.calls[0].station and trip.mode == following.mode
        if not (meets and 0 <= layover_s <= _STABLED_H * 3600) or trip is following:
            apart += 1
        elif "forms" in trip.keys or following in formed:
            divided += 1
        else:
            trip.keys |= {"forms": following.name, "turn_s": min(layover_s, _TURN_S)}
            formed.add(following)
    note = (
        f"by its blocks and links, {counted(len(formed), 'time')} a train waits at the platform to "
        f"form the next, for at least {_TURN_S:g} s or the whole of a shorter layover"
    )
    rest = (
        f"; {counted(apart, 'time')} it leaves the network instead, as the next starts somewhere "
        f"else, before it arrives, or more than {_STABLED_H} hours later"
    )
    portions = (
        f"where linked trips divide, the first to leave is formed, and where they join, the last "
        f"to come forms the train. The other portions appear or vanish there: {divided:,}"
    )
    return [note + rest * bool(apart)] * bool(trains) + [portions] * bool(divided)


def offer_turn_backs(timetable: Timetable) -> None:
    if count := len(_turn_backs(timetable.trips, _TURN_S)):
        timetable.notes.append(
            "trains without a block or forms vanish at their last stop, so no delay passes on. "
            f"To infer {counted(count, 'turn-back')}, import with --turn-back-s {_TURN_S:g}, or "
            f"put turn_back_s: {_TURN_S:g} beside the file if the lines are your own"
        )


def infer_turn_backs(timetable: Timetable, least_s: float) -> None:
    pairs = _turn_backs(timetable.trips, least_s)
    for trip, following in pairs:
        turn_s = min(following.depart_s - trip.arrive_s, least_s)
        trip.keys |= {"forms": following.name, "turn_s": turn_s}
    timetable.notes.append(
        f"turn-backs are inferred for {counted(len(pairs), 'train')}: each forms one that leaves "
        f"its last station between {least_s:g} s and an hour later, of its own service if it can"
    )


def _turn_backs(trips: Sequence[Trip], least_s: float) -> list[Pair]:
    """First the laps of a ring, then within a service, then back the way that a train came."""
    free = [x for x in trips if not x.rostered and x.calls[0].times and x.calls[-1].times]
    named = {trip.keys.get("forms") for trip in trips}
    pairs: list[Pair] = []

    def match(turn_s: float, kind: Callable[[Trip, str], Hashable]) -> None:
        """`kind` gets a trip and the station next to its end. Trips of no kind are left out."""
        ends: dict[Hashable, tuple[list[Trip], list[Trip]]] = defaultdict(lambda: ([], []))
        forming, formed = {a for a, _ in pairs}, {b for _, b in pairs}
        for trip in free:
            stock = trip.mode, trip.keys.get("consist")
            arrives = "forms" not in trip.keys and trip not in forming
            if arrives and (own := kind(trip, trip.calls[-2].station)):
                ends[stock, own][0].append(trip)
            leaves = trip.name not in named and trip not in formed
            if leaves and (own := kind(trip, trip.calls[1].station)):
                ends[stock, own][1].append(trip)
        for arrivals, departures in ends.values():
            pairs.extend(_in_turn(arrivals, departures, turn_s, _INFERRED_WITHIN_S))

    match(0.0, lambda trip, _: _is_lap(trip) and trip.calls[1].station)
    match(least_s, lambda trip, _: ("service", trip.keys.get("service")))
    match(least_s, lambda _, neighbour: neighbour)
    return pairs


def _is_lap(trip: Trip) -> bool:
    calls = trip.calls
    return calls[0].station == calls[-1].station and calls[1].station != calls[-2].station


def _in_turn(
    arrivals: Iterable[Trip],
    departures: Iterable[Trip],
    least_s: float = 0.0,
    most_s: float = _STABLED_H * 3600,
) -> Iterator[Pair]:
    """At each station, the trains with the shortest layovers stay, and leave in their order."""
    moves: dict[str, list[tuple[float, bool, Trip]]] = defaultdict(list)
    for trip in arrivals:
        ready_s = max(trip.arrive_s + least_s, trip.depart_s + 1)
        moves[trip.calls[-1].station].append((ready_s, False, trip))
    for trip in departures:
        moves[trip.calls[0].station].append((trip.depart_s, True, trip))
    for here in moves.values():
        waiting, staying, leaving = list[tuple[float, Trip]](), [], []
        for time_s, leaves, trip in sorted(here, key=lambda move: move[:2]):
            if not leaves:
                waiting.append((time_s, trip))
            elif waiting and time_s - waiting[-1][1].arrive_s <= most_s:
                staying.append(waiting.pop())
                leaving.append(trip)
        staying.sort(key=lambda each: each[0])
        yield from zip((trip for _, trip in staying), leaving, strict=True)
