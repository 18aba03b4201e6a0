"""What a user's own dispatcher sees and may propose. It advises; the plan is checked first."""

from __future__ import annotations

import random
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from agents.plugins import Plugins

# A user's dispatcher is imported to be checked, also where no plan is kept and numba is not wanted.
if TYPE_CHECKING:
    from agents.dispatcher.order.situation import Situation

COORDINATED, STOP_AND_WAIT = "coordinated", "stop-and-wait"
DISPATCHERS = Plugins("dispatcher", dict.fromkeys((COORDINATED, STOP_AND_WAIT), ""))


class Dispatcher:
    """Subclass this and write `plan`. A dispatcher must be deterministic: use `self.random`."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)

    def plan(self, situation: Situation) -> Mapping[str, Any] | None:
        """A solution of `situation.problem`, of which only the order of the events counts.

        None keeps `situation.solution`. Called whenever trains come due or are off the plan.
        """
        raise NotImplementedError


def dispatcher_class(name: str) -> type[Dispatcher]:
    return DISPATCHERS.load(name, Dispatcher, "plan", "situation")
