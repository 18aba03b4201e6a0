"""The units and the chainage in which the terminal and the pages show figures."""

import re
from dataclasses import dataclass
from typing import Any

from railagents.readers.units import GALLON_L, converted
from railagents.scenario.chainage import NOTATIONS, Chainage
from railagents.scenario.line import Line

_TON_MILES = converted(1, "t", "tons") * converted(1, "km", "mi")
# For each metric unit as it is printed: the US one, and how many of those it makes.
_US = {
    "m": ("ft", converted(1, "m", "ft")),
    "km": ("mi", converted(1, "km", "mi")),
    "km/h": ("mph", converted(1, "kmh", "mph")),
    "t": ("tons", converted(1, "t", "tons")),
    "kg": ("lb", converted(1, "kg", "lb")),
    "kN": ("lbf", converted(1, "kn", "lbf")),
    "kW": ("hp", converted(1, "kw", "hp")),
    "l": ("gal", 1 / GALLON_L),
    **dict.fromkeys(("LTKB", "l/1,000 t·km"), ("gal/1,000 ton-mi", 1 / (GALLON_L * _TON_MILES))),
}


def clock(time_s: float) -> str:
    """h:mm:ss from the start of the run, which is midnight where it has clock times."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def duration(seconds: float) -> str:
    """Such as 45 s, 5 min, 31 min 20 s or 2 h 12 min."""
    minutes, rest = divmod(round(seconds), 60)
    parts = {"min": minutes, "s": rest}
    if minutes >= 60:
        parts = dict(zip(("h", "min"), divmod(round(seconds / 60), 60), strict=True))
    return " ".join(f"{number} {unit}" for unit, number in parts.items() if number) or "0 s"


@dataclass(frozen=True)
class Display:
    """`format.js` does the same for the pages, from `for_page`."""

    units: str | None = None

    def _shown(self, unit: str) -> tuple[str, float]:
        return _US[unit] if self.units == "us" and unit in _US else (unit, 1.0)

    def quantity(self, value: float, unit: str, form: str = ",.0f") -> str:
        name, factor = self._shown(unit)
        return f"{value * factor:{form}} {name}"

    def column(self, heading: str) -> tuple[str, float]:
        """A heading that ends in a metric unit, as it is shown, and the factor for its figures."""
        for unit in sorted(_US, key=len, reverse=True):
            if found := re.fullmatch(rf"(.*[ (]|){re.escape(unit)}(\)?)", heading):
                name, factor = self._shown(unit)
                return found[1] + name + found[2], factor
        return heading, 1.0

    def chainage(self, line: Line | None) -> Chainage:
        """The survey's own, whatever the units."""
        plain = Chainage(notation="mile" if self.units == "us" else "km")
        return (line and line.chainage) or plain

    def for_page(self, line: Line | None) -> dict[str, Any]:
        chainage = self.chainage(line)
        word, unit_m, digits = NOTATIONS[chainage.notation]
        step_m = -unit_m if chainage.descending else unit_m
        return {
            "units": {unit: self._shown(unit) for unit in _US},
            "chainage": {
                "word": word,
                "start": chainage.start_m / unit_m,
                "step_m": step_m,
                "digits": digits,
            },
        }
