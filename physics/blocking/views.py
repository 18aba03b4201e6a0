"""The table in which a train carries what its driver can see of the signals on its way."""

import numpy as np

SIGHT = np.dtype(
    [
        ("from_m", np.float64),  # in view from `sighting_s` before this
        ("to_m", np.float64),  # and until the head has passed this
        ("sighting_s", np.float64),
        ("tells_m", np.float64),  # how far its best aspect says that the way is clear
        ("needs_m", np.float64),  # how far the authority must reach for it to show that
        ("block_m", np.float64),  # how far a train that has yet to pass it may go in any case
    ]
)
Row = tuple[float, float, float, float, float, float]
IN_THE_CAB = np.empty(0, SIGHT)

IN_VIEW_M = 20.0
"""A signal is in view for at least a second, and this far more."""
