"""Processes that cannot outlive the one that started them.

A child gets its orders on stdin, where no other user can read them, and leaves when that pipe
closes: the system closes it however the parent ends. Until then the two can exchange lines.
"""

import asyncio
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_POLL_S = 0.02
_LEAVE_S = 2.0


class Pipe:
    """One end of the way between a parent and its child."""

    def __init__(
        self, incoming: IO[bytes], outgoing: IO[bytes], on_end: Callable[[], None] = lambda: None
    ) -> None:
        self._outgoing = outgoing
        self._lines: deque[str] = deque()
        threading.Thread(target=self._listen, args=[incoming, on_end], daemon=True).start()

    def send(self, line: str) -> None:
        with suppress(OSError, ValueError):
            self._outgoing.write(f"{line}\n".encode())
            self._outgoing.flush()

    def received(self) -> list[str]:
        """What has come since it was last asked."""
        return [self._lines.popleft() for _ in range(len(self._lines))]

    def _listen(self, incoming: IO[bytes], on_end: Callable[[], None]) -> None:
        try:
            with incoming:
                for line in incoming:
                    self._lines.append(line.decode(errors="replace").rstrip())
        finally:
            on_end()


class Child:
    def __init__(self, module: str, orders: object, label: str = "") -> None:
        """Run `python -m module`. The label only names the process in listings."""
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `dismiss`)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *filter(None, [label])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            # It must find what this process finds, such as a driver of the user's own.
            env=os.environ | {"PYTHONPATH": os.pathsep.join(each or "." for each in sys.path)},
            # Ctrl-C is for the parent, which ends the run in good order.
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self.pipe = Pipe(self._process.stdout, self._process.stdin)
        """The child speaks first, so that no line gets among its orders."""
        # Orders may be larger than a pipe, and the child is slow to start reading.
        self._briefing = threading.Thread(target=self._brief, args=[orders], daemon=True)
        self._briefing.start()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def status(self) -> int | None:
        """None while it runs; negative if a signal killed it."""
        return self._process.poll()

    def last_words(self) -> str:
        """Why it ended."""
        if self.status is not None and self.status < 0:
            return f"killed by signal {-self.status}"
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"exit status {self.status}"

    def _brief(self, orders: object) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):
            pickle.dump(orders, self._process.stdin)
            self._process.stdin.flush()

    def _hang_up(self) -> None:
        assert self._process.stdin
        if self._briefing.is_alive():
            self._process.kill()
            self._briefing.join()
        with suppress(OSError):
            self._process.stdin.close()

    def _bury(self) -> None:
        self._process.kill()
        self._process.wait()
        self._errors.close()


async def dismiss(children: Iterable[Child], grace_s: float = _LEAVE_S) -> None:
    """When this returns, or is cancelled, none of them is left."""
    children = list(children)
    try:
        for child in children:
            child._hang_up()
        with suppress(TimeoutError):
            async with asyncio.timeout(grace_s):
                while any(child.status is None for child in children):
                    await asyncio.sleep(_POLL_S)
    finally:
        for child in children:
            child._bury()


def take_orders() -> Any:
    """The child's side."""
    try:
        return pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        sys.exit("the parent process is gone")


def leave_with_parent(tidy_up: Callable[[], None] = lambda: None) -> Pipe:
    """From now on this process ends, wherever it is, as soon as its parent hangs up."""

    def leave() -> None:
        try:
            tidy_up()
        finally:
            os._exit(128 + signal.SIGTERM)

    # The pipe has files of its own: Python cannot exit while a thread reads `sys.stdin`, and
    # what a user's driver prints must not get among the lines.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    return Pipe(incoming, outgoing, leave)
