"""The page of `railagents show`: plots of what was read, above its tables."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from physics.forces import pack, resistance_n, traction_n
from physics.stock import MAX_SPEED_MS
from physics.track import Steps
from physics.units import KMH
from railagents.pages.page import render
from railagents.pages.railway import describe_network
from railagents.results.inventory import Inventory, Listing
from railagents.scenario.line import Line
from railagents.scenario.trains import Train

VIEW = "inventory"
_DIESEL_KMH = 120

Points = Iterable[tuple[float, float]]
Drawn = tuple[str, str, Points]
"""A style that inventory.js knows, a label, and the points of a line."""


def inventory_page(inventory: Inventory, listings: Sequence[Listing]) -> str:
    scenario = inventory.scenario
    data = {
        "name": scenario.name,
        "notes": scenario.notes,
        "railway": describe_network(scenario, inventory.display) if inventory.lines else None,
        "lines": {name: list(_Plots(inventory, name).all()) for name in inventory.lines},
        "consists": {
            name: [_effort(inventory, name)]
            for name, consist in inventory.consists.items()
            if not consist.kinematic
        },
        "listings": [listing._asdict() for listing in listings],
    }
    return render(VIEW, scenario.name, data)


def _plot(x: str | None, y: str, drawn: Iterable[Drawn], **more: Any) -> dict[str, Any]:
    """An axis without a label is a clock."""
    paths = [
        {"style": style, "label": label, "points": np.round(list(points), 4).tolist()}
        for style, label, points in drawn
    ]
    return {"x": x, "y": y, "paths": paths, **more}


def _effort(inventory: Inventory, name: str) -> dict[str, Any]:
    consist = inventory.consists[name].build()
    stock = pack(consist, inventory.scenario.build_line().adhesion)
    top_ms = consist.max_ms if consist.max_ms < MAX_SPEED_MS else _DIESEL_KMH * KMH
    (x, per_kmh), (y, per_kn) = map(inventory.display.column, ("Speed (km/h)", "Force (kN)"))
    speeds = np.linspace(0, top_ms, 121)
    forces = {
        ("main", "greatest effort"): [
            traction_n(stock, float(consist.top_notch), v) for v in speeds
        ],
        ("other", "resistance on the level"): [resistance_n(stock, v) for v in speeds],
    }
    drawn = (
        (*key, zip(speeds / KMH * per_kmh, np.array(newtons) / 1000 * per_kn, strict=True))
        for key, newtons in forces.items()
    )
    return _plot(x, y, drawn, height=260, zero=True)


class _Plots:
    """Of one line, along its chainage."""

    def __init__(self, inventory: Inventory, name: str) -> None:
        self.inventory, self.name = inventory, name
        self.line: Line = inventory.lines[name]
        chainage = inventory.display.chainage(self.line)
        self.along, self.axis = chainage.along, f"Position ({chainage.word})"

    def all(self) -> Iterator[dict[str, Any]]:
        up, down, column = self.line.build(1), self.line.build(-1), self.inventory.display.column
        label, factor = column("Limit (km/h)")
        limits = [("main", "", self._stepped(up.limits_ms, factor / KMH))]
        if any(limit.way for limit in self.line.speed_limits):
            limits.append(("other", "descending", self._stepped(down.limits_ms, factor / KMH)))
        yield _plot(self.axis, label, limits, zero=True)
        if self.line.gradients:
            label, factor = column("Height (m)")
            at_m = np.append(up.gradients.starts_m, self.line.length_m)
            heights = zip(map(self.along, at_m), up.gradients.integral(at_m) * factor, strict=True)
            yield _plot(self.axis, label, [("main", "", heights)])
        if self.line.curves:
            curves = [("main", "", self._stepped(up.curvatures, 1000))]
            yield _plot(self.axis, "Curvature (1/km)", curves, zero=True)
        if trains := [(x.name, times) for x in self.inventory.trains if (times := self._times(x))]:
            names = [(self.along(sum(x.ends_m) / 2), x.name) for x in self.line.stations]
            drawn = (("main", name, times) for name, times in trains)
            yield _plot(None, self.axis, drawn, height=480, places=names)

    def _stepped(self, steps: Steps, factor: float) -> Points:
        ends_m = (*steps.starts_m[1:], self.line.length_m)
        for from_m, to_m, value in zip(steps.starts_m, ends_m, steps.values, strict=True):
            yield from ((self.along(at_m), value * factor) for at_m in (from_m, to_m))

    def _times(self, train: Train) -> list[tuple[float, float]]:
        """The timetable's own times at this line's stations, if they make a line."""
        at_m = {x.name: sum(x.ends_m) / 2 for x in self.line.stations}
        known = [
            (train.depart_s, at_m.get(str(train.from_), train.from_m)),
            *((t, at_m.get(x.station)) for x in train.calls or () for t in x.times.values()),
            (train.arrive_by_s, at_m.get(str(train.to), train.to_m)),
        ]
        times = [(t, self.along(x)) for t, x in known if t is not None and x is not None]
        return times if len({post for _, post in times}) > 1 else []
