"""Made-up GTFS feeds, and their import as a user would ask for it."""

import csv
import random
from itertools import pairwise
from math import dist

from railagents import load
from railagents.cli import main

DAY = "2026-03-03"
DEGREES_PER_KM = 1 / 111.195
TRAM, METRO, RAIL, BUS = 0, 1, 2, 3


class Feed:
    """Stations stand at (east, north), in km from a point on the equator."""

    def __init__(self, mode=RAIL, **stations):
        self.mode, self.at = mode, stations
        week = dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday"), 1)
        period = {"saturday": 0, "sunday": 0, "start_date": 20260101, "end_date": 20261231}
        self.files = {
            "calendar": [{"service_id": "week", **week, **period}],
            "stops": [stop(name, name, *at) for name, at in stations.items()],
            "routes": [],
            "trips": [],
            "stop_times": [],
        }

    def add(self, file, **row):
        self.files.setdefault(file, []).append(row)

    def trip(self, name, calls, route="R", mode=None, **keys):
        """`calls` are a stop and then its times, as in "A 7:00, B 7:04 7:05, C"."""
        if all(row["route_id"] != route for row in self.files["routes"]):
            kind = self.mode if mode is None else mode
            self.add("routes", route_id=route, route_short_name=f"Line {route}", route_type=kind)
        self.add("trips", **{"route_id": route, "service_id": "week", "trip_id": name} | keys)
        for number, call in enumerate(calls.split(", "), 1):
            at, *times = call.split()
            times = [x if x.count(":") == 2 else f"{x}:00" for x in times] or [""]
            self.add(
                "stop_times",
                trip_id=name,
                stop_id=at,
                stop_sequence=number * 5,
                arrival_time=times[0],
                departure_time=times[-1],
            )
        return self

    def run(self, name, stations, depart_s, kmh, stop_s=60, **keys):
        """A trip at an even pace, in whole minutes. Returns when it arrives."""
        times_s = [depart_s]
        for one, other in pairwise(stations):
            times_s.append(times_s[-1] + stop_s + dist(self.at[one], self.at[other]) / kmh * 3600)
        minutes = [round(time_s / 60) for time_s in times_s]
        calls = (f"{x} {m // 60}:{m % 60:02}" for x, m in zip(stations, minutes, strict=True))
        self.trip(name, ", ".join(calls), **keys)
        return minutes[-1] * 60

    def shuttle(self, route, stations, every_s, count, kmh, first_s=7 * 3600, turn_s=180, **keys):
        """Out and back, with each train taking the first departure that it can."""
        free = {stations[0]: [], stations[-1]: []}
        for number in range(count):
            for way, name in ((stations, "out"), (stations[::-1], "back")):
                depart_s, name = first_s + number * every_s, f"{route}-{name}-{number}"
                waiting = free[way[0]]
                block = waiting.pop(0)[1] if waiting and waiting[0][0] <= depart_s else name
                end_s = self.run(name, way, depart_s, kmh, route=route, block_id=block, **keys)
                free[way[-1]].append((end_s + turn_s, block))
        return self

    def saved(self, folder):
        (folder := folder / "feed").mkdir(exist_ok=True)
        for name, rows in self.files.items():
            with (folder / f"{name}.txt").open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list({key: 0 for row in rows for key in row}))
                writer.writeheader()
                writer.writerows(rows)
        return folder

    def imported(self, folder, *words):
        return imported(folder, self.saved(folder), *words, "--date", DAY)


def stop(stop_id, name, east_km, north_km, **keys):
    at = {"stop_lat": north_km * DEGREES_PER_KM, "stop_lon": 10 + east_km * DEGREES_PER_KM}
    return {"stop_id": stop_id, "stop_name": name, **at, **keys}


def imported(folder, *words):
    out = "--out", str(folder / "day.yaml")
    assert main(["import", *map(str, words), *out, "--no-trial"]) == 0
    return load(folder / "day.yaml")


def in_a_row(names, km):
    return {name: (number * km, 0) for number, name in enumerate(names)}


def metro_with_branches():
    """Two branches on one trunk, with trains that turn short in the middle of it."""
    at = in_a_row("ABCDEFG", 0.9) | {"X": (4.4, 0.7), "Y": (5.0, 1.5)}
    feed = Feed(METRO, **at).shuttle("1", "ABCDEFG", 480, 6, 55)
    feed.shuttle("2", "ABCDEXY", 480, 6, 55, first_s=7 * 3600 + 240)
    return feed.shuttle("3", "BCD", 960, 3, 55, first_s=7 * 3600 + 120, turn_s=300)


def circle():
    at = {"A": (0, 0), "B": (1, -0.3), "C": (2, 0), "D": (2, 1), "E": (1, 1.3), "F": (0, 1)}
    feed = Feed(METRO, **at)
    for way, name in (("ABCDEFA", "inner"), ("AFEDCBA", "outer")):
        for unit in range(3):
            time_s = 7 * 3600 + unit * 300
            for lap in range(3):
                block = f"{name}-{unit}"
                time_s = feed.run(f"{block}-{lap}", way, time_s, 50, block_id=block) + 60
    return feed


def commuter_line():
    """Each express overtakes a stopping train."""
    feed = Feed(RAIL, **in_a_row("ABCDEFGHI", 4)).shuttle("slow", "ABCDEFGHI", 900, 5, 70)
    return feed.shuttle("fast", "AEI", 1800, 2, 120, first_s=7 * 3600 + 540, turn_s=900)


def triangle():
    """Trains run between all three legs, and one reverses at the end of a leg."""
    at = {"W": (-8, 0), "V": (-4, 0), "J": (0, 0), "E": (5, 0), "N": (0, 4), "M": (0, 9)}
    feed = Feed(RAIL, **at).shuttle("1", "WVJE", 1200, 3, 70)
    feed.shuttle("2", "WVJNM", 1200, 3, 70, first_s=7 * 3600 + 420)
    feed.shuttle("3", "EJNM", 1200, 3, 70, first_s=7 * 3600 + 780)
    feed.run("via M", "JNMNJE", 9 * 3600, 70)
    return feed


def trams():
    """Three routes share a street, and one ends in a one-way loop."""
    at = in_a_row("ABCDEFG", 0.3) | {"N": (0.2, 0.4), "S": (0.2, -0.4)}
    at |= {"X": (2.1, 0.2), "Y": (2.4, 0), "Z": (2.1, -0.2)}
    feed = Feed(TRAM, **at).shuttle("1", "ABCDEFG", 360, 6, 30, stop_s=35)
    feed.shuttle("2", "NBCDEF", 360, 6, 30, first_s=7 * 3600 + 120, stop_s=35)
    for number in range(6):
        feed.run(f"3-{number}", "SBCDEFGXYZGFEDCBS", 7 * 3600 + 240 + number * 360, 30, stop_s=35)
    return feed


def rural_line():
    """One train each way, which skip different halts and cross in the middle."""
    feed = Feed(RAIL, **in_a_row("ABCDE", 9))
    for unit, ways in enumerate((("ABDE", "EDCA"), ("ECBA", "ACDE"))):
        time_s = 6 * 3600
        for way in ways:
            time_s = feed.run(way, way, time_s, 60, block_id=unit + 1) + 1500
    return feed


KINDS = (metro_with_branches, circle, commuter_line, triangle, trams, rural_line)


def random_feed(seed):
    """Routes that wander over a grid of stations, with no regard for each other."""
    chance = random.Random(seed)
    mode, km, kmh = chance.choice(((TRAM, 0.35, 25), (METRO, 0.9, 45), (RAIL, 4, 80)))
    grid = {f"s{x}{y}": (x, y) for x in range(4) for y in range(4)}
    at = {name: [(z + chance.uniform(-0.3, 0.3)) * km for z in xy] for name, xy in grid.items()}
    feed = Feed(mode, **at)
    for route in range(chance.randint(1, 5)):
        way = [chance.choice(list(grid))]
        for _ in range(chance.randint(1, 9)):
            near = [name for name in grid if dist(grid[name], grid[way[-1]]) == 1]
            onward = [name for name in near if name not in way[-2:]]
            way.append(chance.choice(onward if chance.random() < 0.95 else near))
        express = [way[0], *(x for x in way[1:-1] if chance.random() < 0.4), way[-1]]
        for name, calls in ((f"{route}", way), (f"{route}x", express))[: chance.randint(1, 2)]:
            if all(one != other for one, other in pairwise(calls)):
                first_s, turn_s = 7 * 3600 + chance.randrange(600), chance.choice((0, 120, 900))
                feed.shuttle(name, calls, chance.choice((360, 600, 900)), 4, kmh, first_s, turn_s)
    return feed
