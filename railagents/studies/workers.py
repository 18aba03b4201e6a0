"""Where a study's runs are made: in this process, on the local cores, or on a Dask cluster."""

import logging
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import loky

from railagents.errors import InputError
from railagents.readers.text import quoted
from railagents.running.launch.server_address import host_and_port
from railagents.studies.trials import Outcome, Trial, attempt

Workers = Callable[[Sequence[Trial]], Iterator[tuple[Trial, Outcome | BaseException]]]
"""Gives each trial as it ends."""

_DASK_PORT = 8786
_CONNECT_S, _LOOK_S = 10, 2
# A cluster may be starting its workers, or replacing one.
_NO_WORKERS_S = 60
# A process whose study was killed outright ends after this long without work.
_IDLE_S = 60
_IGNORING_CTRL_C = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}

_log = logging.getLogger(__name__)


def workers(jobs: int | None, cluster: str | None) -> AbstractContextManager[Workers]:
    if cluster is not None:
        return _on_a_cluster(cluster)
    jobs = jobs or loky.cpu_count()
    return nullcontext(_here) if jobs == 1 else _on_cores(jobs)


def _here(trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome | BaseException]]:
    for trial in trials:
        try:
            yield trial, attempt(trial)
        except Exception as error:
            yield trial, error


@contextmanager
def _on_cores(jobs: int) -> Iterator[Workers]:
    """A pool for each process, so that one that dies takes no other's run with it.

    Unlike the standard library's, loky's processes do not run the user's script again.
    """
    pools: dict[int, Any] = {}

    def share(trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome | BaseException]]:
        waiting, free, retried = deque(trials), list(range(jobs))[::-1], set()
        running: dict[Future[Outcome], tuple[int, Trial]] = {}
        while waiting or running:
            while waiting and free:
                number, trial = free.pop(), waiting.popleft()
                running[submit(number, trial)] = number, trial
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, trial = running.pop(future)
                free.append(number)
                if isinstance(future.exception(), BrokenExecutor) and trial.key not in retried:
                    retried.add(trial.key)
                    waiting.append(trial)
                else:
                    yield trial, future.exception() or future.result()

    def submit(number: int, trial: Trial) -> Any:
        try:
            return pools[number].submit(attempt, trial)
        except (KeyError, BrokenExecutor):
            pools[number] = loky.ProcessPoolExecutor(1, timeout=_IDLE_S, **_IGNORING_CTRL_C)
            return pools[number].submit(attempt, trial)

    try:
        yield share
    finally:
        for pool in pools.values():
            pool.shutdown(kill_workers=True)


@contextmanager
def _on_a_cluster(address: str) -> Iterator[Workers]:
    """Dask shares out the runs, and makes again those of a worker that dies."""
    scheme, _, rest = address.rpartition("://")
    host, port = host_and_port(rest, "--cluster", _DASK_PORT)
    try:
        import distributed
    except ImportError:
        raise InputError("--cluster needs Dask: pip install 'railagents[cluster]'") from None
    address = f"{scheme or 'tcp'}://{f'[{host}]' if ':' in host else host}:{port}"
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"--cluster: no scheduler answers at {quoted(address)}: {cause}") from None

    dropped = f"the scheduler at {address} has dropped the study's runs"

    def has_workers() -> bool:
        try:
            return bool(client.nthreads())
        except (OSError, distributed.client.ClosedClientError):
            raise ConnectionError(dropped) from None

    def comes_to_have_workers() -> bool:
        if has_workers():
            return True
        _log.warning(f"The cluster at {address} has no workers; waiting {_NO_WORKERS_S} s for one.")
        until_s = time.monotonic() + _NO_WORKERS_S
        while not (found := has_workers()) and time.monotonic() < until_s:
            time.sleep(_LOOK_S)
        return found

    def share(trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome | BaseException]]:
        sent = {executor.submit(attempt, trial): trial for trial in trials}
        while sent:
            done = wait(sent, _LOOK_S, FIRST_COMPLETED).done
            if not done and not comes_to_have_workers():
                raise ConnectionError(
                    f"the cluster at {address} has no workers left; start some, and the same "
                    "command goes on from the runs that have finished"
                )
            for future in done:
                if future.cancelled():
                    raise ConnectionError(dropped)
                yield sent.pop(future), future.exception() or future.result()

    with client:
        if not comes_to_have_workers():
            raise InputError(f"--cluster: the scheduler at {address} has no workers")
        executor = client.get_executor(pure=False)
        yield share
