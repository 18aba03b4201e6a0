"""A train stays within its authority, which is never taken back."""

from collections.abc import Iterator

from railagents.results.audit.passage import Passage
from railagents.results.audit.violations import TOLERANCE_M, Violation, episodes


def breaches(train: Passage) -> Iterator[Violation]:
    authority_m, beyond_m = train.rows.authority_m, train.along_m - train.reach_m
    for episode in episodes(beyond_m > TOLERANCE_M):
        what = (
            f"passes the end of its authority at {authority_m[episode.start]:,.0f} m "
            f"by {beyond_m[episode].max():,.2f} m"
        )
        yield train.fault("passed-authority", episode.start, what)
    for episode in episodes(train.reach_m[1:] - train.reach_m[:-1] < -TOLERANCE_M):
        cut_m = train.reach_m[episode.start] - train.reach_m[episode.stop]
        what = f"its authority is cut back by {cut_m:,.1f} m, to {authority_m[episode.stop]:,.1f} m"
        yield train.fault("shortened-authority", episode.start + 1, what)
