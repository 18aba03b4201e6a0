"""`railagents agent`."""

import argparse
import asyncio
import contextlib
import os
import signal
import sys
from pathlib import Path

from railagents.cli import DONE, complain, run
from railagents.errors import InputError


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
    parser.add_argument(
        "--patience",
        type=_seconds,
        default=30.0,
        metavar="S",
        help="how long the server or an agent may then be away (%(default)g)",
    )
    # These apply where the monitor is among the agents.
    run.add_output_arguments(parser)
    run.add_live_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from agents.monitor import COMPLETED
    from agents.role import MONITOR
    from agents.transports.hosting import TransportError
    from agents.transports.xmpp.heartbeat import AlreadyPlayedError
    from agents.transports.xmpp.settings import Deadlines
    from railagents import load
    from railagents.running.launch.partial_run import PartialRun

    scenario = load(args.scenario, args.set)
    deadlines = Deadlines(connect_s=args.wait, gather_s=args.wait, absence_s=args.patience)
    state = args.state or args.accounts
    part = PartialRun(scenario, args.names, args.server, args.accounts, state, deadlines, args.only)
    with_monitor = MONITOR in part.settings.passwords
    for flag in ("out", "json", "verbose", "live", "speed", "live_address", "stay"):
        if getattr(args, flag) and not with_monitor:
            raise InputError(f'--{flag.replace("_", "-")} is for the process that hosts "monitor"')
    try:
        with part.claimed():
            if with_monitor:
                return run.carry_out(scenario, args, part.host_with_monitor)
            # As a container's first process, it would otherwise ignore `docker stop`.
            signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
            finish = asyncio.run(part.host())
    except AlreadyPlayedError as error:
        if len(part.settings.passwords) > 1:
            return complain(f"{error}; leave its name out")
        print(f"Note: {error}.", file=sys.stderr)
        return DONE
    except TransportError as error:
        return complain(str(error))
    return DONE if finish.status == COMPLETED else complain(finish.text or finish.status)


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 1 <= float(text) <= 1e6:
            return float(text)
    raise argparse.ArgumentTypeError("must be a number of seconds from 1 to 1000000")
