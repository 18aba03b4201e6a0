"""Windows for drivers that save fuel in another train's way, from where a rehearsal shows that."""

from collections.abc import Callable, Sequence

import numpy as np

from agents.dispatcher.bookings import Booking
from agents.dispatcher.order.plan import Turns
from agents.dispatcher.pacing.contract_net import Windows
from agents.dispatcher.rehearsal.rehearsal import Outcome
from physics.blocking.claims import OFF_LINE_M
from physics.blocking.rules import Rules
from physics.blocking.times import BRAKING_FOR_M
from protocols.meets import Slot

# A driver aims this far inside a window, and keeps it no more finely.
_FINE_S = 2.0


def hurried(
    plan: Sequence[Turns],
    windows: Windows,
    outcome: Outcome,
    rules: Rules,
    is_told: Callable[[Booking], bool],
) -> Windows:
    """With each such train to be out of the way by when the other began to brake for it."""
    found = dict(windows)
    for index, run in outcome.runs.items():
        for first, obstacles in plan[index].obstacles(plan, rules, OFF_LINE_M):
            booking, path = plan[first].booking, plan[first].way.path
            if first not in outcome.runs or booking.trip.driver != "eco" or not is_told(booking):
                continue
            passed_m, ahead = np.minimum(obstacles.passed_m, path.length_m), outcome.runs[first]
            needs_s = run.needs_s(obstacles.gate_m - BRAKING_FOR_M)
            needs_s[obstacles.gate_m <= 0] = plan[index].booking.entry.depart_s
            late_s = (ahead.passes_s(passed_m) - needs_s) * (passed_m > ahead.run_m[0])
            if late_s[worst := int(late_s.argmax())] > _FINE_S:
                along_m = float(passed_m[worst]) + path.from_m * path.direction
                slot = Slot(along_m=along_m, latest_s=float(needs_s[worst]))
                own = [each for each in found.get(booking.rank, ()) if each.along_m != along_m]
                found[booking.rank] = tuple(sorted([*own, slot], key=lambda each: each.along_m))
    return found
