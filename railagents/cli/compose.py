"""`railagents compose`."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from railagents.cli import DONE, agent, run
from railagents.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run.add_scenario_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default="docker-compose.yml",
        metavar="FILE",
        help="the file to write, or - for stdout (%(default)s)",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--build",
        type=Path,
        default=".",
        metavar="DIR",
        help="the checkout of railagents, with its Dockerfile (the current folder)",
    )
    source.add_argument("--image", metavar="NAME", help="use an image that is already built")
    parser.add_argument(
        "--per-service",
        type=int,
        metavar="N",
        help="put up to N agents of one role in a service (1, unless there are very many)",
    )
    agent.add_patience_argument(parser)
    run.add_live_arguments(parser)
    parser.epilog = (
        "A live page is published at 127.0.0.1:8000, unless --live-address says otherwise."
    )


def execute(args: argparse.Namespace) -> int:
    from agents.transports.xmpp.settings import slug
    from railagents import load
    from railagents.running.launch.compose import (
        HEADER,
        LIVE_PORT,
        STAY_S,
        Deployment,
        compose_file,
    )
    from railagents.running.launch.modules import own_modules
    from railagents.running.launch.server_address import host_and_port
    from railagents.running.society import society
    from railagents.scenario.examples import examples

    scenario = load(args.scenario, args.set)
    run.require_live(args)
    if args.per_service is not None and args.per_service < 1:
        raise InputError("--per-service must be 1 or more")
    if args.live and not scenario.all_lines:
        raise InputError(f"{scenario.name}: --live needs a line")
    folder, name = args.out.parent, slug(scenario.name)
    files: dict[Path, str] = {}
    source = args.scenario
    if args.set or Path(source).is_file() or source not in examples():
        # The containers get a copy that names no other file.
        source = f"./{name}.compose.yaml"
        files[folder / source] = f"{HEADER}, for its containers.\n{scenario.to_yaml()}"
    build = Path(os.path.relpath(args.build, folder)).as_posix()
    page = host_and_port(args.live_address or "127.0.0.1", "--live-address", LIVE_PORT)
    modules, carried = own_modules(scenario), folder / f"{name}.compose.modules"
    deployment = Deployment(
        source,
        f"./runs/{name}",
        build,
        args.image,
        page if args.live else None,
        args.speed,
        STAY_S if args.stay is None else args.stay,
        f"./{carried.name}" if modules.files else None,
        args.per_service,
        args.patience,
    )
    if modules.files:
        files[carried / "README"] = f"{HEADER}, which replaces this folder each time.\n"
    text = compose_file(society(scenario), deployment)
    if str(args.out) != "-":
        files[args.out] = text
    for path in files:
        taken = carried if path.parent == carried else path
        ours = path.is_file() and path.read_bytes().startswith(HEADER.encode())
        if taken.exists() and not ours:
            raise InputError(f"{taken}: was not written by this command; move it, or use --out")
    if modules.files and carried.exists():
        shutil.rmtree(carried)
    contents = {path: content.encode() for path, content in files.items()}
    contents |= {carried / path: content for path, content in modules.files.items()}
    # The containers' user is not this one, and must be able to read them.
    mask = os.umask(0o022)
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    finally:
        os.umask(mask)
    for path in files:
        print(f"Wrote {carried if path.parent == carried else path}", file=sys.stderr)
    if modules.lacking:
        names = ", ".join(sorted(modules.lacking))
        print(f"Note: your modules import {names}, which the image may lack.", file=sys.stderr)
    if args.out not in files:
        print(text, end="")
    if not args.image and not (args.build / "Dockerfile").is_file():
        where = args.build.resolve()
        print(f"Note: {where} has no Dockerfile; see --build and --image.", file=sys.stderr)
    return DONE
