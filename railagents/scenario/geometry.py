"""The `geometry` of a line or a track: its points in degrees."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from railagents.readers import limits
from railagents.readers.validation import Fault, Model, Numeric

Latitude = Annotated[float, Field(ge=-90, le=90), Numeric]
Longitude = Annotated[float, Field(ge=-180, le=180), Numeric]


class Coordinates(Model):
    lat: Latitude
    lon: Longitude


def _as_a_pair(point: Any) -> Any:
    if isinstance(point, Mapping) and point.keys() == {"lat", "lon"}:
        return point["lat"], point["lon"]
    if not isinstance(point, list | tuple) or len(point) != 2:
        raise Fault("must be [latitude, longitude] in degrees, or {lat: ..., lon: ...}")
    return point


def _has_length(points: tuple[tuple[float, float], ...]) -> Any:
    if len(points) < 2:
        raise Fault("needs two points or more")
    return points


Points = Annotated[
    tuple[Annotated[tuple[Latitude, Longitude], BeforeValidator(_as_a_pair)], ...],
    Field(max_length=limits.STEPS, fail_fast=True),
    AfterValidator(_has_length),
]
