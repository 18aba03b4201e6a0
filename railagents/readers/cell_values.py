"""What a workbook's cell means: its value in full, in the notation of its format.

A cell that shows 0.5% holds 0.005, and one that shows 00:30 may hold a day and half an hour.
"""

import datetime
import re
from typing import Any

from railagents.readers import limits

Cell = str | float

_DAY_S = 86_400


def from_value(value: Any, number_format: str | None) -> Cell:
    """`number_format` is in Excel's notation."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    number_format = number_format or ""
    style = re.sub(r'"[^"]*"|\\.', "", number_format)
    # Cells that show 0.5%, 007, 12+300 and 1 in 200 hold 0.005, 7, 12300 and 200.
    if "%" in style:
        return f"{value * 100:.12g}%"
    if value % 1 == 0 and re.fullmatch("00+", number_format):
        return f"{value:0{len(style)}.0f}"
    if plus := re.search(r'[0#]["\\]?\+"?(0{2,3})', number_format):
        digits = len(plus[1])
        whole, rest = divmod(round(abs(value), 6), 10**digits)
        return f"{'-' * (value < 0)}{whole:.0f}+{rest:0{digits + 7}.6f}".rstrip("0").rstrip(".")
    if re.match(r'"1 ?(in|:) ?"', number_format):
        return f"1 in {value:.12g}"
    return float(value)


def from_days(days: float, day_zero: datetime.datetime) -> str:
    """A cell with a time or date format. Soon after its workbook's day zero, it is no date."""
    time_s = round(days * _DAY_S)
    if abs(time_s) > limits.TIME_S:
        return str(day_zero + datetime.timedelta(seconds=time_s))
    minutes, seconds = divmod(abs(time_s), 60)
    return f"{'-' * (time_s < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
