"""Factors that turn other units into SI: `45 * KMH` is in metres a second."""

import math

G = 9.80665
KMH = 1 / 3.6
KGF = G
TONNE = 1000.0
KWH = 3.6e6
PERCENT = 0.01
PER_MINUTE = 1 / 60
DEGREE_OF_CURVE = math.radians(1) / 30.48
"""In 1/m: a turn of one degree in 100 ft."""
DIESEL_J_L = 36e6
"""The lower heating value of diesel fuel."""

# Brina's formulas are written with these rounded factors, and his worked figures depend on them.
MPH_PER_MS = 3.6 * 0.622
SHORT_TONS_PER_TONNE = 1.1
RAIL_WATTS_PER_HP = 273.24 * 0.82 * KGF * KMH
