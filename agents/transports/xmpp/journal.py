"""All that an agent has been told, in order.

A role is a function of its inputs, so a new process that replays them is the same agent, and
says the same things under the same numbers. An entry reaches the operating system before it is
acknowledged: the journal outlives its process, though not a power cut. Whoever chose its place
removes it, once the run is over.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple


class Session(NamedTuple):
    """What the monitor settles as it opens a run."""

    token: str
    """Tells this run from earlier ones under the same accounts."""
    paced: bool = False
    sharing: tuple[str, ...] = ()
    """The agents that share their host's account."""


class Journal:
    """A file of JSON lines; the first names the run. Without a path, nothing is kept."""

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self._path, self._fingerprint = path, fingerprint
        self._file: IO[bytes] | None = None

    def session(self) -> Session | None:
        """The unfinished run of this scenario that the file tells of, if any."""
        if self._path is None:
            return None
        try:
            with self._path.open("rb") as file:
                fingerprint, token, paced, *sharing = json.loads(file.readline())
        except (FileNotFoundError, ValueError, TypeError):
            return None
        return (
            Session(str(token), paced, tuple(sharing)) if fingerprint == self._fingerprint else None
        )

    def open(self, session: Session) -> Iterator[list[Any]]:
        """Yield what there is of this session. Once that is read, `write` goes on from there."""
        if self._path is None:
            return
        if self.session() != session:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("wb")
            self.write([self._fingerprint, session.token, session.paced, *session.sharing])
            return
        file = self._file = self._path.open("r+b")
        end = len(file.readline())
        for line in file:
            # The process died within this entry, which was therefore never acknowledged.
            if not line.endswith(b"\n"):
                break
            try:
                entry = json.loads(line)
            except ValueError:
                break
            end += len(line)
            yield entry
        file.seek(end)
        file.truncate()

    def write(self, entry: list[Any]) -> None:
        if self._file is not None:
            self._file.write(json.dumps(entry).encode() + b"\n")
            self._file.flush()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None
