"""What the environment's notices do to a journey."""

from functools import partial

from agents.train.journey import Journey
from physics.network.graph import Network
from physics.track import Restriction
from physics.units import KMH
from protocols.section import Adhesion, Notice, SpeedRestriction


def heed(journey: Journey, network: Network, time_s: float, notice: Notice) -> None:
    """It takes effect when the train's clock reaches its time."""
    end = None
    if isinstance(notice, SpeedRestriction):
        restriction = Restriction(notice.from_m, notice.to_m, notice.kmh * KMH)
        line = notice.line or next(iter(network.lines))[0]
        begin, end = (partial(act, line, restriction) for act in (journey.restrict, journey.lift))
    elif isinstance(notice, Adhesion):
        begin = partial(journey.change_adhesion, notice.coefficient, True, time_s)
        end = partial(journey.change_adhesion, notice.coefficient, False, time_s)
    else:
        begin = partial(journey.break_down, notice.until_s or 0.0)
    journey.at(time_s, begin)
    if end and notice.until_s is not None:
        journey.at(notice.until_s, end)
