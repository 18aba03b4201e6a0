"""Millions of rows of CSV, spelt a column at a time: ten times as fast as a row at a time."""

import csv
import io
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from physics.track import Floats
from railagents.readers.cells import as_text

Cells = NDArray[np.uint8]
"""A line of bytes for each cell of a column, padded to one width."""

# UTF-8 has no such byte.
_PAD = 0xFF


def rows(*columns: Cells) -> bytes:
    """A column of one cell has it in every row."""
    ends = np.cumsum([cells.shape[1] + 1 for cells in columns])
    table = np.full((max(map(len, columns)), ends[-1]), ord(","), np.uint8)
    for cells, end in zip(columns, ends - 1, strict=True):
        table[:, end - cells.shape[1] : end] = cells
    table[:, -1] = ord("\n")
    return table.tobytes().translate(None, bytes([_PAD]))


def names(values: NDArray[np.object_]) -> Cells:
    """Quick where a name stays the same for many rows."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    cells = _padded([_cell(name) for name in values[starts]])
    return cells.repeat(np.diff(starts, append=len(values)), axis=0)


def numbers(values: Floats, decimals: int) -> Cells:
    """As `%.3f` gives them, or `%d` for no decimals, but never -0."""
    if not abs(values).max() < 1e10 or (values.round(decimals) != values).any():
        form = f"%.{decimals}f" if decimals else "%d"
        return _padded([(form % value).encode() for value in (values + 0.0).tolist()])
    left = np.rint(abs(values) * 10**decimals).astype(np.int64)
    # From the last digit to the sign.
    places: list[np.ndarray] = []
    for place in range(max(len(str(left.max())), decimals + 1)):
        if place and place == decimals:
            places.append(np.full(len(left), ord(".")))
        tens = left // 10
        digit = left - 10 * tens + ord("0")
        places.append(digit if place <= decimals else np.where(left, digit, _PAD))
        left = tens
    places.append(np.where(values < 0, ord("-"), _PAD))
    return np.array(places[::-1], np.uint8).T


def _padded(cells: list[bytes]) -> Cells:
    width = max(map(len, cells))
    text = b"".join(cell.ljust(width, bytes([_PAD])) for cell in cells)
    return np.frombuffer(text, np.uint8).reshape(len(cells), width)


@lru_cache(maxsize=4096)
def _cell(name: str) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow([as_text(name)])
    return text.getvalue().removesuffix("\r\n").encode()
