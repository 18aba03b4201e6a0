"""A scenario as it was read, in tables of text for the terminal and the page."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from physics.network.graph import Join, Track
from physics.stock import DIESEL
from physics.units import KMH, KWH, PERCENT, TONNE
from railagents.readers.clock import clock
from railagents.readers.text import counted
from railagents.results.display import Display
from railagents.scenario.consists import Consist, Locomotive, Wagon
from railagents.scenario.line import Line
from railagents.scenario.model import Scenario
from railagents.scenario.network import TrackPoint
from railagents.scenario.timetable import workings
from railagents.scenario.trains import Train
from railagents.scenario.yard import Yard

_WAYS = {1: "ascending", -1: "descending", 0: "both"}


class Listing(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


class Inventory:
    def __init__(self, scenario: Scenario, parts: Sequence[str], display: Display) -> None:
        """`parts` are those of lines, consists, trains and yard that the user gave."""
        self.scenario, self.display = scenario, display
        self.lines = scenario.all_lines if "lines" in parts else {}
        self.consists = scenario.consists if "consists" in parts else {}
        self.trains = scenario.trains if "trains" in parts else ()
        self.tracks: dict[str, list[Track]] = {name: [] for name in self.lines}
        for track in scenario.network.tracks.values() if self.lines else ():
            self.tracks[track.line].append(track)

    def listings(self) -> list[Listing]:
        found = [self._overview(), *self._network(), *self._consists(), *self._timetable()]
        found += [self._profile(name, line) for name, line in self.lines.items()]
        found += [self._yard(self.scenario.yard)] if self.scenario.yard else []
        return [listing for listing in found if listing.rows]

    def of(self, line: str) -> str:
        return f" of {line}" if len(self.lines) > 1 else ""

    def _listing(self, title: str, headings: str, rows: Iterable[Sequence[Any]]) -> Listing:
        """Figures are in their heading's metric unit. A column with nothing in it is left out."""
        columns = []
        for metric, *values in zip(headings.split("|"), *rows, strict=True):
            heading, factor = self.display.column(metric)
            cells = [_text(value, factor) for value in values]
            columns += [[heading, *cells]] if any(cells) else []
        names, *body = [list(row) for row in zip(*columns, strict=True)] or [[]]
        return Listing(title, names, body)

    def _place(self, line: str, position_m: float) -> str:
        chainage = self.display.chainage(self.lines[line])
        return f"{chainage.word} {chainage.text(position_m)}"

    def _overview(self) -> Listing:
        def row(name: str, line: Line) -> Sequence[Any]:
            ends = self._place(name, 0), self._place(name, line.length_m)
            rise_m = float(line.build().gradients.integral(np.array([line.length_m]))[0])
            steepest = max((abs(x.percent) for x in line.gradients), default=0.0)
            tightest = min((abs(x.radius_m) for x in line.curves if x.radius_m), default=None)
            figures = line.length_m / 1000, rise_m, steepest, tightest, line.gauge_m, line.adhesion
            return name if len(self.lines) > 1 else None, *ends, *figures

        headings = "line|from|to|length km|rises m|steepest %|least radius m|gauge m|adhesion"
        title = "Lines" if len(self.lines) > 1 else "Line"
        return self._listing(title, headings, (row(*each) for each in self.lines.items()))

    def _profile(self, name: str, line: Line) -> Listing:
        up, down = line.build(1), line.build(-1)
        profile = (up.limits_ms, down.limits_ms, up.gradients, up.curvatures)
        starts_m = np.unique(np.concatenate([steps.starts_m for steps in profile]))
        values = (
            np.take(x.values, np.searchsorted(x.starts_m, starts_m, "right") - 1) for x in profile
        )
        heights_m = up.gradients.integral(starts_m)
        rows = (
            (
                *(
                    self._place(name, at_m),
                    at_m,
                    limit / KMH,
                    None if back == limit else back / KMH,
                ),
                *(gradient / PERCENT, height_m, 1 / curvature if curvature else None),
            )
            for at_m, height_m, limit, back, gradient, curvature in zip(
                starts_m, heights_m, *values, strict=True
            )
        )
        headings = "from|position m|limit km/h|descending km/h|gradient %|height m|radius m"
        return self._listing(f"Profile{self.of(name)}", headings, rows)

    def _network(self) -> Iterator[Listing]:
        if not self.lines:
            return
        network, several = self.scenario.network, len(self.lines) > 1

        def point(track: str, at_m: float) -> str:
            return f"{track} at {self._place(network.tracks[track].line, at_m)}"

        def joined(join: Join | None) -> str | None:
            return point(join.track, join.at_m) + ", reversed" * join.reversed if join else None

        def row(track: Track) -> Sequence[Any]:
            ends = (self._place(track.line, at_m) for at_m in (track.from_m, track.to_m))
            kmh = track.limit_ms / KMH if np.isfinite(track.limit_ms) else None
            figures = track.to_m - track.from_m, _WAYS[track.way], kmh
            signals = None if track.signals is None else len(track.signals)
            line = track.line if several else None
            return (
                track.name,
                line,
                *ends,
                *figures,
                signals,
                joined(track.start),
                joined(track.end),
            )

        headings = "track|line|from|to|length m|way|limit km/h|signals|start joins|end joins"
        yield self._listing("Tracks and loops", headings, map(row, network.tracks.values()))
        crossings = ([point(*each) for each in pair] for pair in network.crossings)
        yield self._listing("Crossings", "track|crosses", crossings)
        stations = (
            (
                *(
                    name,
                    line if several else None,
                    self._place(line, from_m),
                    to_m - from_m or None,
                ),
                ", ".join(platform.track for platform in alike),
            )
            for name, platforms in network.stations.items()
            for (line, from_m, to_m), alike in groupby(
                platforms, lambda x: (network.tracks[x.track].line, x.from_m, x.to_m)
            )
        )
        yield self._listing("Stations", "station|line|at|platform m|tracks", stations)
        supply = (
            (
                *(each.name, each.line if several else None),
                *(self._place(each.line, at_m) for at_m in (each.from_m, each.to_m)),
                *(", ".join(each.tracks), each.takes_back or "all"),
            )
            for each in network.supply or ()
        )
        yield self._listing("Supply", "stretch|line|from|to|tracks|takes back", supply)

    def _consists(self) -> Iterator[Listing]:
        def row(name: str, consist: Consist) -> Sequence[Any]:
            built, other = consist.build(), consist.electric or consist.tabulated
            mass_t = None if consist.kinematic else built.mass_kg / TONNE
            forms = ("kinematic", "electric", "tabulated")
            form = next((x for x in forms if getattr(consist, x)), None)
            sources = ", ".join(dict.fromkeys(x for unit in built.units for x in unit.sources))
            figures = built.length_m, mass_t, other and other.max_kmh, built.brakes.planned_ms2
            electric, kinematic = consist.electric, consist.kinematic
            return (
                name,
                form or ("diesel" if sources == "diesel" else "hauled"),
                *figures,
                kinematic and kinematic.accel_ms2,
                electric and electric.power_kw,
                None if sources == "diesel" and not form else sources or None,
                built.battery and built.battery.capacity_j / KWH,
                consist.auxiliary_kw,
            )

        def vehicle(name: str, group: Locomotive | Wagon) -> Sequence[Any]:
            body = group.count, group.build().mass_t, group.length_m, group.axles
            if isinstance(group, Wagon):
                return name, "wagon", *body, group.load_t, None, None, None, None
            drive = group.build().drive
            hp = drive.hp[-1] if DIESEL in drive.sources else None
            engine = hp, drive.electric_w / 1000 or None, group.starting_effort_kn, group.adhesion
            return name, group.model or "locomotive", *body, None, *engine

        headings = "consist|kind|length m|mass t|top km/h|braking m/s²|acceleration m/s²|power kW"
        headings += "|sources|battery kWh|auxiliaries kW"
        yield self._listing("Consists", headings, (row(*each) for each in self.consists.items()))
        groups = [(name, x) for name, each in self.consists.items() for x in each.groups()]
        headings = (
            "consist|vehicle|count|mass t|length m|axles|load t|hp|electric kW|starting kN|adhesion"
        )
        yield self._listing("Vehicles", headings, (vehicle(*each) for each in groups))
        locomotives = ((name, x) for name, x in groups if isinstance(x, Locomotive))
        engines = {
            (x.model, x.engine()): name for name, x in locomotives if DIESEL in x.all_sources
        }
        notches = (
            (name, model, notch, hp, 60 * litres_min)
            for (model, engine), name in engines.items()
            for notch, (hp, litres_min) in enumerate(zip(engine.hp, engine.litres_min, strict=True))
        )
        yield self._listing("Notches", "consist|model|notch|hp|fuel an hour l", notches)

    def _timetable(self) -> Iterator[Listing]:
        if not self.trains:
            return
        scenario, first = self.scenario, next(iter(self.lines))
        built = {name: each.build() for name, each in scenario.consists.items()}
        found = workings(scenario.network, list(enumerate(self.trains)), built.__getitem__)
        ways = {train.name: way for _, train, way in found}

        def end(named: str | TrackPoint | None, at_m: float | None) -> str | None:
            if isinstance(named, TrackPoint):
                line = scenario.network.tracks[named.track].line
                return f"{named.track} at {self._place(line, named.at_m)}"
            return named or (None if at_m is None else self._place(first, at_m))

        formed = {train.forms for train in scenario.trains}

        def row(train: Train) -> Sequence[Any]:
            ends = end(train.from_, train.from_m), end(train.to, train.to_m)
            untimed = train.name in formed and not train.depart_s
            times = "once turned" if untimed else clock(train.depart_s), _moment(train.arrive_by_s)
            calls = len(ways[train.name].calls) or None
            rest = train.consist, train.driver, train.max_kmh, train.forms
            return train.name, *ends, *times, calls, *rest

        def calls(train: Train) -> Iterator[Sequence[Any]]:
            for key in ways[train.name].calls:
                if isinstance(key, str):
                    yield train.name, key, None, None, train.dwell_s, None
                else:
                    call = (train.calls or ())[key]
                    times = _moment(call.arrive_s), _moment(call.depart_s)
                    yield train.name, call.station, *times, call.dwell_s, call.track

        headings = "train|from|to|departs|due|calls|consist|driver|top km/h|forms"
        yield self._listing("Trains", headings, map(row, self.trains))
        rows = (call for train in self.trains for call in calls(train))
        yield self._listing("Calls on the way", "train|station|arrives|departs|dwell s|track", rows)
        passings = (
            (train.name, call.station, _moment(call.pass_s), call.track)
            for train in self.trains
            for call in train.calls or ()
            if call.pass_s is not None
        )
        yield self._listing("Passing times", "train|station|passes|track", passings)
        keys = (event.model_dump(exclude_none=True) for event in scenario.events)
        events = (
            (
                _moment(x.pop("at_s", None)),
                x.pop("kind"),
                ", ".join(f"{k} {_text(v)}" for k, v in x.items()),
            )
            for x in keys
        )
        yield self._listing("Events", "at|event|keys", events)
        yield from self._signalling()

    def _signalling(self) -> Iterator[Listing]:
        scenario, lines = self.scenario, defaultdict(list)
        for name, rules in scenario.line_signalling.items():
            lines[rules].append(name)
        controllers = ", ".join(dict.fromkeys(each.name for each in scenario.controllers))
        rows = (
            (
                "all" if len(lines) == 1 else ", ".join(names),
                rules.mode,
                rules.in_words,
                (system := rules.system).block_m,
                *(each or None for each in (system.overlap_m, system.gap_m, system.lag_s(False))),
                scenario.dispatch,
                controllers,
            )
            for rules, names in lines.items()
        )
        headings = "lines|mode|which is|block m|overlap m|margins m|release and setting s"
        yield self._listing("Signalling", f"{headings}|dispatch|controllers", rows)
        roads = (
            (x.name, x.line, x.at_m, ", ".join(x.tracks), x.closing_s, x.opening_s)
            for x in scenario.network.level_crossings
        )
        yield self._listing("Level crossings", "name|line|at m|tracks|closing s|opening s", roads)

    def _yard(self, yard: Yard) -> Listing:
        by_train = groupby(sorted(yard.wagons, key=lambda x: x.train), lambda x: x.train)
        groups = ((train, [wagon.group for wagon in wagons]) for train, wagons in by_train)
        rows = ((train, len(each), len(set(each))) for train, each in groups)
        title = f"Outbound trains of {counted(len(yard.wagons), 'wagon')}"
        return self._listing(title, "train|wagons|groups", rows)


def _moment(time_s: float | None) -> str | None:
    return None if time_s is None else clock(time_s)


def _text(value: Any, factor: float = 1) -> str:
    """Three decimals for a small figure, and one for a large."""
    if value is None or isinstance(value, str):
        return value or ""
    figure = value * factor
    return f"{figure:z,.{3 if abs(figure) < 20 else 1}f}".rstrip("0").rstrip(".")
