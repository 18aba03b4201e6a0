"""What the audit reports, and how much rounding it forgives."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Violation = dict[str, Any]
"""`kind`, `train`, `time_s`, `position_m`, `text`, and `other` where a second train is involved."""

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Files round to a millimetre and to 0.001 km/h, and a spreadsheet may drop the last digit.
TOLERANCE_M = 0.01
TOLERANCE_KMH = 0.05
AT_MARK_M = 1.0
# Our trains stop up to 0.254 m short of their marks.
STOPS_SHORT_M = 0.3
# Far beyond any real run, and small enough for a time and a place to share one 64-bit sort key.
GREATEST = 1e9

IMPOSSIBLE = "impossible-route"


class Findings(NamedTuple):
    violations: list[Violation]
    notes: list[str]
    """What would be a violation, had it not been out of everybody's hands."""


def violation(
    kind: str, train: str, time_s: float, position_m: float, what: str, other: str | None = None
) -> Violation:
    """`what` continues a sentence that begins with the train's name."""
    return {
        "kind": kind,
        "train": train,
        **({} if other is None else {"other": other}),
        "time_s": float(time_s),
        "position_m": round(float(position_m), 3),
        "text": f'"{train}" at {time_s:,.0f} s, {position_m:,.0f} m: {what}',
    }


def episodes(wrong: Flags) -> Iterator[slice]:
    """Each unbroken run of rows that are wrong."""
    if np.count_nonzero(wrong):
        edges = np.flatnonzero(np.diff(wrong, prepend=False, append=False)).tolist()
        yield from map(slice, edges[::2], edges[1::2])
