"""Lets a trip form the next only where the tracks let it turn at the platform."""

from contextlib import suppress
from functools import cache, partial

from physics.network.graph import Network
from railagents.readers.text import counted, quoted
from railagents.readers.timetables.model import Timetable, some
from railagents.readers.validation import Fault
from railagents.scenario.inference.stock import STOCK
from railagents.scenario.routes import Worker, Working, in_turn, working
from railagents.scenario.trains import Train

# As far as a crossover may be from its terminus.
_WRONG_WAY_M = 2000.0

Leg = tuple[str, str]
"""Two stations that follow each other."""


def check_turns(timetable: Timetable, network: Network, lengths_m: dict[str, float]) -> None:
    """Real trains often turn in a siding beyond, which a trip that forms another cannot."""

    @cache
    def platform(mode: str, last: Leg, first: Leg) -> str | None:
        """The track to arrive on; empty if its best will do, and None if none will."""
        work = partial(
            working, network, length_m=lengths_m[mode], top_ms=STOCK[mode].most_kmh / 3.6
        )

        def wrong_m(way: Working) -> float:
            ahead = way.path.ahead
            return sum(x.length_m for x in ahead if network.tracks[x.track].way == -x.direction)

        def worker(leg: Leg, track: str | None = None) -> Worker:
            calls = [{"station": leg[0]}, {"station": leg[1], "track": track}]
            keys = {"name": "trip", "consist": mode, "from": leg[0], "to": leg[1], "calls": calls}
            train = Train.model_validate(keys)
            return lambda standing, not_at: work(train, standing=standing, not_at=not_at)

        for track in (None, *dict.fromkeys(x.track for x in network.stations[last[1]])):
            with suppress(Fault):
                workers = worker(last, track), worker(first)
                alone_m = sum(wrong_m(each(None, ())) for each in (worker(last), workers[1]))
                ways = in_turn(network, workers)
                # It must be back on its own side by the next station.
                ends = ways[0].path.ahead[0], ways[1].path.ahead[-1]
                crosses = all(network.tracks[x.track].way != -x.direction for x in ends)
                if (more_m := sum(map(wrong_m, ways)) - alone_m) <= 1 or (
                    crosses and more_m <= _WRONG_WAY_M
                ):
                    return track or ""
        return None

    named, lost = {trip.name: trip for trip in timetable.trips}, []
    for trip in timetable.trips:
        if formed := named.get(trip.keys.get("forms", "")):
            last = trip.calls[-2].station, trip.calls[-1].station
            track = platform(trip.mode, last, (formed.calls[0].station, formed.calls[1].station))
            if track is None:
                trip.unform()
                lost.append(quoted(last[1]))
            elif track:
                trip.calls[-1].keys["track"] = track
    if lost:
        timetable.notes.append(
            f"{counted(len(lost), 'turn-back')} LEFT OUT, as no crossover lets a train turn at the "
            f"platform of {some(list(dict.fromkeys(lost)))}: it leaves the network there, and the "
            "next one enters"
        )
