"""The `signalling` of a scenario, and of a line that has its own."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from physics.blocking.rules import System
from railagents.readers import limits
from railagents.readers.validation import Model, Numeric
from railagents.scenario.quantities import Position

MOVING_BLOCK, FIXED_BLOCK, LINESIDE = "moving-block", "fixed-block", "lineside"

Mode = Literal["moving-block", "fixed-block", "lineside"]
Margin = Annotated[float, Field(ge=0, le=10_000), Numeric]
BlockLength = Annotated[float, Field(ge=10, le=limits.LINE_M), Numeric]
OverlapBlocks = Annotated[int, Field(ge=0, le=1)]
Aspects = Annotated[int, Field(ge=2, le=4), Numeric]
Moments = Annotated[float, Field(ge=0, le=600), Numeric]

# By mode, the keys that it has no use for.
_UNUSED = {
    MOVING_BLOCK: ("aspects", "sighting_s", "overlap_m"),
    FIXED_BLOCK: ("aspects", "sighting_s"),
    LINESIDE: ("front_margin_m", "rear_margin_m"),
}


def unless(default: Any, **keys: Any) -> Any:
    """A key that is written out only if it is not at its default."""
    return Field(default, exclude_if=lambda value: value == default, **keys)


class LineSignalling(Model):
    """What is left out is as in the scenario's `signalling`."""

    mode: Mode | None = None
    block_m: BlockLength | None = None
    aspects: Aspects | None = None
    sighting_s: Moments | None = None
    overlap_blocks: OverlapBlocks | None = None
    overlap_m: Margin | None = None
    setting_s: Moments | None = None
    release_s: Moments | None = None
    switch_s: Moments | None = None
    front_margin_m: Margin | None = None
    rear_margin_m: Margin | None = None
    departure_gap_m: Position | None = None


class Signalling(Model):
    mode: Mode = "moving-block"
    block_m: BlockLength = 2000.0
    aspects: Aspects = unless(3)
    """Of lineside signals. With 2, each has a distant at braking distance."""
    sighting_s: Moments = unless(8.0)
    """How long before a lineside signal it is seen, at the train's speed."""
    overlap_blocks: OverlapBlocks = 0
    """Blocks kept free beyond the end of an authority, in fixed block."""
    overlap_m: Margin = unless(0.0)
    """Kept clear beyond a signal at danger."""
    setting_s: Moments = unless(0.0)
    """To set a route."""
    release_s: Moments = unless(0.0)
    """To release track that a train has left."""
    switch_s: Moments = unless(0.0)
    """More, to set a route whose switches must move."""
    front_margin_m: Margin = 60.0
    rear_margin_m: Margin = 75.0
    departure_gap_m: Position = 0.0
    """How far out a train's tail must be before the next one leaves."""

    def on(self, own: LineSignalling | None) -> "Signalling":
        """As it holds on a line."""
        return self.model_copy(update=own.model_dump(exclude_none=True)) if own else self

    @property
    def system(self) -> System:
        blocks, lineside = self.mode != MOVING_BLOCK, self.mode == LINESIDE
        return System(
            # The margins are those of a train that reports its own position.
            gap_m=0.0 if lineside else self.front_margin_m + self.rear_margin_m,
            departure_gap_m=self.departure_gap_m,
            block_m=self.block_m if blocks else None,
            overlap_blocks=self.overlap_blocks * blocks,
            overlap_m=self.overlap_m * blocks,
            aspects=self.aspects * lineside,
            sighting_s=self.sighting_s * lineside,
            setting_s=self.setting_s,
            release_s=self.release_s,
            switch_s=self.switch_s,
        )

    @property
    def in_words(self) -> str:
        if self.mode == LINESIDE:
            return f"signals of {self.aspects} aspects"
        return "cab signalling" if self.mode == FIXED_BLOCK else "CBTC"

    def unused(self) -> Iterator[str]:
        """The keys that are set, and do nothing in this mode."""
        fields = Signalling.model_fields
        return (key for key in _UNUSED[self.mode] if getattr(self, key) != fields[key].default)
