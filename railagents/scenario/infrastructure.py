"""A scenario's lines and crossings alone, for what needs the network before there are trains."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from physics.network.graph import Network
from railagents.readers.validation import Foreign, validated
from railagents.scenario.line import Line
from railagents.scenario.network import Crossings, network_of


class Infrastructure(Foreign):
    line: Line | None = None
    lines: tuple[Line, ...] = ()
    crossings: Crossings = ()

    @classmethod
    def of(cls, data: Mapping[str, Any], source: str) -> Self:
        return validated(cls, {key: data.get(key) for key in cls.model_fields}, source)

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        network_of(self.line, self.lines, self.crossings)
        return self

    @property
    def network(self) -> Network:
        return network_of(self.line, self.lines, self.crossings)

    @property
    def all_lines(self) -> tuple[Line, ...]:
        return (self.line,) if self.line else self.lines
