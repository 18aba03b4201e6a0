"""`railagents agent`."""

import argparse
import asyncio
import contextlib
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from railagents.cli import DONE, complain, run
from railagents.errors import InputError

if TYPE_CHECKING:
    from railagents.running.launch.partial_run import PartialRun

_PATIENCE_S = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run.add_scenario_arguments(parser)
    parser.add_argument(
        "names", nargs="+", metavar="NAME", help="an agent to host, or all:ROLE as in all:train"
    )
    parser.add_argument(
        "--only",
        action="store_true",
        help="never play the dispatcher beside the first controller: another process will",
    )
    parser.add_argument(
        "--server",
        default="localhost:5222",
        metavar="HOST:PORT",
        help="the XMPP server (%(default)s)",
    )
    parser.add_argument(
        "--accounts",
        type=Path,
        default=os.environ.get("RAILAGENTS_ACCOUNTS") or "accounts",
        metavar="DIR",
        help="as made by `railagents accounts` (RAILAGENTS_ACCOUNTS, or else accounts)",
    )
    parser.add_argument(
        "--state", type=Path, metavar="DIR", help="where the journals go (with the accounts)"
    )
    parser.add_argument(
        "--wait",
        type=_seconds,
        default=120.0,
        metavar="S",
        help="how long to wait for the server and the other agents to start (%(default)g)",
    )
    add_patience_argument(parser)
    parser.add_argument(
        "--once",
        action="store_true",
        help="if started again after the run has ended, only repeat the exit status",
    )
    # These apply where the monitor is among the agents.
    run.add_output_arguments(parser)
    run.add_live_arguments(parser)


def add_patience_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patience",
        type=_seconds,
        metavar="S",
        help=f"how long the server or an agent may be away during the run ({_PATIENCE_S:g})",
    )


def execute(args: argparse.Namespace) -> int:
    from agents.role import MONITOR
    from agents.transports.hosting import TransportError
    from agents.transports.xmpp.settings import Deadlines
    from railagents import load
    from railagents.running.launch.partial_run import PartialRun

    scenario = load(args.scenario, args.set)
    deadlines = Deadlines(args.wait, args.wait, absence_s=args.patience or _PATIENCE_S)
    state = args.state or args.accounts
    part = PartialRun(scenario, args.names, args.server, args.accounts, state, deadlines, args.only)
    monitors_journal = part.settings.journals.get(MONITOR)
    for flag in ("out", "json", "verbose", "live", "speed", "live_address", "stay"):
        if getattr(args, flag) and not monitors_journal:
            raise InputError(f'--{flag.replace("_", "-")} is for the process that hosts "monitor"')
    try:
        with part.claimed():
            if args.once and (status := part.earlier_status()) is not None:
                return complain(f"the run has ended already, with exit status {status}", status)
            if monitors_journal in part.kept:
                _note(f"going on with the unfinished run in {monitors_journal}")
            if monitors_journal:
                status = run.carry_out(scenario, args, part.host_with_monitor)
            else:
                status = _play(part)
            part.conclude(status, args.once)
    except TransportError as error:
        return complain(str(error))
    if part.kept:
        anew = monitors_journal or "the monitor's journal"
        _note(f"the same commands go on from here; to begin anew, remove {anew}")
    return status


def _play(part: "PartialRun") -> int:
    """Where the monitor is in another process."""
    from agents.monitor import COMPLETED
    from agents.transports.hosting import TransportError
    from agents.transports.xmpp.heartbeat import AlreadyPlayedError

    # As a container's first process, it would otherwise ignore `docker stop`.
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        finish = asyncio.run(part.host())
    except AlreadyPlayedError as error:
        if len(part.settings.passwords) > 1:
            return complain(f"{error}; leave its name out")
        _note(str(error))
        return DONE
    except TransportError as error:
        return complain(str(error))
    return DONE if finish.status == COMPLETED else complain(finish.text or finish.status)


def _note(text: str) -> None:
    print(f"Note: {text}.", file=sys.stderr, flush=True)


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 1 <= float(text) <= 1e6:
            return float(text)
    raise argparse.ArgumentTypeError("must be a number of seconds from 1 to 1000000")
