"""The train that is assumed for each mode, and how long it takes between two stops."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from physics.stock import DRY_RAIL
from physics.units import KMH, TONNE, G

_ROTATING_FACTOR = 1.08


@dataclass(frozen=True)
class Stock:
    length_m: int
    mass_t: int
    kw_per_t: float
    rate_ms2: float
    """Of starting and of braking."""
    resistance_n: tuple[float, float, float]
    least_kmh: int
    most_kmh: int
    usual_kmh: int
    """From start to stop."""
    dwell_s: int
    clear_s: int
    """From one train's leaving a platform until the next can stand there."""
    throat_m: int
    """From a platform to the far end of the switches beside it."""

    @property
    def platform_m(self) -> int:
        return self.length_m + 20

    @property
    def headway_s(self) -> int:
        return self.clear_s + self.dwell_s

    def brisker(self, factor: float) -> "Stock":
        return replace(self, kw_per_t=self.kw_per_t * factor**2, rate_ms2=self.rate_ms2 * factor)

    def cut_to(self, length_m: int) -> "Stock":
        return replace(self, length_m=length_m, mass_t=self.mass_t * length_m // self.length_m)

    def consist(self) -> dict[str, Any]:
        force_kn = round(1.05 * self.mass_t * _ROTATING_FACTOR * self.rate_ms2)
        # A train that was made brisker needs more than dry rail gives, most of all at full power.
        kmh = self.kw_per_t * self.mass_t / force_kn / KMH
        adhesion = round(force_kn / (self.mass_t * G) * (1 + 0.01 * kmh) + 0.005, 2)
        return {
            "electric": {
                **({"adhesion": adhesion} if adhesion > DRY_RAIL else {}),
                "mass_t": self.mass_t,
                "length_m": self.length_m,
                "rotating_factor": _ROTATING_FACTOR,
                "resistance_n": list(self.resistance_n),
                "force_kn": force_kn,
                "power_kw": round(self.kw_per_t * self.mass_t),
                "regenerative_kn": force_kn // 2,
                "friction_brake_kn": force_kn,
                "accel_ms2": round(self.rate_ms2, 2),
                "brake_ms2": round(self.rate_ms2, 2),
                "efficiency_percent": 85,
            }
        }

    def note(self) -> str:
        return (
            f"the train is an electric unit of {self.length_m} m, {self.mass_t} t and "
            f"{self.kw_per_t * self.mass_t:,.0f} kW that starts and brakes at {self.rate_ms2:.2g} "
            "m/s². Describe your own before you trust its energy"
        )

    def running_s(self, length_m: float, kmh: int) -> float:
        """From rest to rest on the level, under one limit."""
        speeds_ms, needed_m, needed_s = _start_and_stop(self)
        top = max(min(kmh, int(needed_m.searchsorted(length_m))), 1) - 1
        return float(needed_s[top] + (length_m - needed_m[top]) / speeds_ms[top])


@cache
def _start_and_stop(stock: Stock) -> Any:
    """For each km/h, the distance and time to reach it and to stop from it."""
    speeds_ms = np.arange(1, stock.most_kmh + 1) * KMH
    mass_kg = stock.mass_t * TONNE
    pull_n = stock.kw_per_t * mass_kg / speeds_ms - np.polyval(stock.resistance_n[::-1], speeds_ms)
    accel_ms2 = (pull_n / (mass_kg * _ROTATING_FACTOR)).clip(1e-6, stock.rate_ms2)
    steps_s = KMH / accel_ms2 + KMH / stock.rate_ms2
    return speeds_ms, np.cumsum(steps_s * (speeds_ms - KMH / 2)), np.cumsum(steps_s)


STOCK = {
    "rail": Stock(160, 320, 16, 0.9, (3200, 40, 6), 40, 350, 60, 30, 65, 150),
    "metro": Stock(120, 220, 14, 1.1, (2400, 35, 6), 40, 140, 35, 20, 55, 130),
    "tram": Stock(35, 55, 14, 1.2, (800, 12, 3), 30, 120, 20, 15, 40, 60),
}
