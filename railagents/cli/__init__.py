"""The command line. Each command is a module with `add_arguments(parser)` and `execute(args)`.

Only the chosen command's module is imported, and it imports what is heavy inside `execute`,
so that `--help` is quick.
"""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from keyword import iskeyword
from typing import Any

from railagents import started
from railagents.errors import InputError
from railagents.readers.units import restated, spellings

DONE, FAILED, BAD_INPUT = 0, 1, 2

COMMANDS = {
    "run": "run a scenario and leave a run folder",
    "conflicts": "check a timetable as planned: conflicts, times that cannot be kept, occupancy",
    "study": "sweep keys, or find a railway's capacity, the site for a loop or a train's path",
    "drive": "drive one train and give driving advice",
    "yard": "plan a hump yard, check a plan, or export the model",
    "show": "print and plot a scenario or a file as it was read",
    "dispatch": "solve a train dispatching problem in DISPLIB's format",
    "examples": "list the bundled scenarios, or copy one out to edit",
    "import": "write a network or a timetable from other tools as a scenario",
    "compare": "set runs side by side, as a table and as a page",
    "export": "write a line run as simulationTrack XML",
    "check": "audit the trajectories of a run folder",
    "accounts": "make the accounts, and a server, for agents that run apart",
    "agent": "host some of a scenario's agents, as in a container",
    "compose": "write a compose file that runs the agents in containers",
    "schema": "print the JSON Schema of a scenario, for editors",
}


class _Parser(argparse.ArgumentParser):
    """A flag that ends in a unit may be given in any other of its kind, as a key may."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        own = self._option_string_actions
        others = {
            f"--{other}".replace("_", "-"): flag
            for flag in own
            if flag.startswith("--")
            for other in spellings(flag[2:].replace("-", "_"))
        }
        words, rest = [], iter(args)
        for word in rest:
            given, equals, value = word.partition("=")
            if given in others and given not in own:
                value = value if equals else next(rest, "")
                keys = (flag[2:].replace("-", "_") for flag in (given, others[given]))
                try:
                    word = f"{others[given]}={restated(value, *keys)}"
                except ValueError:
                    self.error(f"argument {given}: must be a number, not {value!r}")
            words.append(word)
        return super().parse_known_args(words, namespace)


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        started.as_a_program()
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name with an accent must not end a command whose output is not UTF-8.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _Parser(
        prog="railagents",
        description="Simulate a railway as agents that speak FIPA-ACL over XMPP.",
        epilog="Exit status: 0 done; 1 the run failed or there is no solution; 2 bad input.",
    )
    parser.add_argument("--version", action="store_true", help="print the version and stop")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if words[:1] == [name]:
            module = importlib.import_module(f"railagents.cli.{name}{'_' * iskeyword(name)}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    args = parser.parse_args(words)
    if args.version:
        from importlib.metadata import version

        print("railagents", version("railagents"))
        return DONE
    if args.command is None:
        parser.print_help()
        return BAD_INPUT
    try:
        return int(args.execute(args))
    except InputError as error:
        return complain(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return complain("interrupted")
    except BrokenPipeError:
        # Python flushes stdout once more as it exits, and would print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        return complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def complain(text: str, status: int = FAILED) -> int:
    print(f"railagents: {text}", file=sys.stderr)
    return status
