"""The kinds of value that several parts of a scenario share."""

from collections.abc import Collection, Iterable
from typing import Annotated

from pydantic import BeforeValidator, Field

from railagents.readers import limits
from railagents.readers.clock import moment
from railagents.readers.text import quoted, suggestion
from railagents.readers.validation import Fault, Numeric

Position = Annotated[float, Field(ge=0, le=limits.LINE_M), Numeric]
Time = Annotated[float, Field(ge=0, le=limits.TIME_S), Numeric]
Moment = Annotated[Time, BeforeValidator(moment)]
Duration = Annotated[float, Field(gt=0, le=limits.TIME_S), Numeric]
Speed = Annotated[float, Field(ge=1, le=limits.SPEED_KMH), Numeric]
Percent = Annotated[float, Field(ge=0, le=100), Numeric]
Adhesion = Annotated[float, Field(ge=0.01, le=1), Numeric]
OneOrMore = BeforeValidator(lambda given: [given] if isinstance(given, str | int) else given)


def metres(position_m: float) -> str:
    return f"{position_m:,.12g} m"


def require_on_line(position_m: float, length_m: float, *path: str | int) -> None:
    if position_m > length_m:
        raise Fault(
            f"{metres(position_m)} is off the line, which ends at {metres(length_m)}", *path
        )


def require_unique(names: Iterable[str], kinds: str, *path: str) -> None:
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            raise Fault(f"two {kinds} are called {quoted(name)}", *path, index, "name")
        seen.add(name)


def require_known(name: str, known: Collection[str], kind: str, *path: str | int) -> None:
    if name not in known:
        near = suggestion(name, known, listed=True)
        raise Fault(f"no {kind} is called {quoted(name)}{near}", *path)


def require_beyond(from_m: float, to_m: float, *path: str | int) -> None:
    if to_m <= from_m:
        raise Fault(f"must be beyond from_m, which is {metres(from_m)}", *path, "to_m")
