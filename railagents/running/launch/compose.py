"""A compose file: services for the agents, Prosody, and a first one that sets them up."""

import math
import re
import shlex
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import yaml

from agents.role import MONITOR, Society
from agents.transports.xmpp.settings import hashed, slug
from railagents.running.launch.partial_run import ENDED, PULSE
from railagents.running.launch.prosody import CONFIGURATION
from railagents.running.launch.server_address import XMPP_PORT
from railagents.running.launch.setting_up import SERVER

HEADER = "# Written by `railagents compose`"
LIVE_PORT = 8000
STAY_S = 120.0
MOST_SERVICES = 32
"""With more agents than this, several share a service."""

# For sharing. Every service is a process of 120 to 220 MB.
_FEW_SERVICES = 8
_ACCOUNTS = PurePosixPath("/srv/accounts")
_HOMES = _ACCOUNTS / "agents"
_SHARED = "/srv/shared"
_SCENARIO = "/srv/scenario.yaml"
_MODULES = "/srv/modules"
_RESULTS = "/srv/results"
# The Dockerfile's user.
_OWNER = "1000:1000"
# Docker also restarts an agent whose run has failed; `--once` makes it leave again at once.
_RESTART = "on-failure:5"
_CHECK = {"interval": "3s", "timeout": "3s", "retries": 5, "start_period": "120s"}
# Compose names an image after its service, and this is all that an image's name may be.
_IMAGE_NAME = re.compile(r"[a-z0-9]+((\.|_|__|-+)[a-z0-9]+)*")
# Who that is cannot be known when the file is written, so the service begins as root.
_AS_OWNER_OF_RESULTS = (
    f"exec setpriv --reuid $(stat -c %u {_RESULTS}) --regid $(stat -c %g {_RESULTS}) "
    '--clear-groups "$@"'
)


@dataclass(frozen=True)
class Deployment:
    """Paths are as the compose file names them: absolute, or beginning with a dot."""

    scenario: str
    """A bundled example's name, or a path."""
    results: str
    """A folder in `./runs`."""
    build: str
    image: str | None = None
    """Used in place of `build`."""
    page: tuple[str, int] | None = None
    """Where on the host a live run's page is published."""
    speed: float | None = None
    stay_s: float = STAY_S
    modules: str | None = None
    """A folder of the user's own drivers and dispatchers."""
    per_service: int | None = None
    patience_s: float | None = None


def compose_file(agents: Society, deployment: Deployment) -> str:
    hosted = _services(agents, deployment.per_service)
    guests = [name for name in agents.cast if name not in agents.builders]
    services = {
        "setup": _setup(deployment, hosted, guests),
        "prosody": _prosody(deployment, public=bool(guests)),
        **{
            service: _agents(deployment, agents, service, names)
            for service, names in hosted.items()
        },
    }
    document = {"services": services, "volumes": {each: {} for each in ["prosody", *hosted]}}
    text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=math.inf, allow_unicode=True)
    # Compose would fill in variables wherever a user's text has a dollar.
    return f"{HEADER}; start it with `docker compose up`.\n{text.replace('$', '$$')}"


def _services(agents: Society, per_service: int | None) -> dict[str, list[str]]:
    """The agents of each service, which has a volume of its own name. They are of one role."""
    count = len(agents.builders)
    size = per_service or (1 if count <= MOST_SERVICES else math.ceil(count / _FEW_SERVICES))
    by_role: dict[str, list[str]] = {}
    for name in agents.builders:
        by_role.setdefault(agents.cast[name], []).append(name)
    services = {}
    for role, names in by_role.items():
        for number, start in enumerate(range(0, len(names), size), 1):
            first, *others = names[start : start + size]
            alone = slug(first) if _IMAGE_NAME.fullmatch(slug(first)) else hashed(first)
            services[f"agents-{role}-{number}" if others else f"agent-{alone}"] = [first, *others]
    return services


def _scenario(deployment: Deployment) -> str:
    return _SCENARIO if deployment.scenario[0] in "./" else deployment.scenario


def _service(deployment: Deployment, command: list[str], volumes: list[str]) -> dict[str, Any]:
    source = {"image": deployment.image} if deployment.image else {"build": deployment.build}
    service: dict[str, Any] = {**source, "command": _Words(command), "volumes": volumes}
    if _scenario(deployment) == _SCENARIO and command[0] != "prosody":
        volumes.append(f"{deployment.scenario}:{_SCENARIO}:ro")
    if deployment.modules and command[0] != "prosody":
        volumes.append(f"{deployment.modules}:{_MODULES}:ro")
        service["environment"] = {"PYTHONPATH": _MODULES}
    return service


def _setup(
    deployment: Deployment, hosted: dict[str, list[str]], guests: list[str]
) -> dict[str, Any]:
    """It runs as root, since Docker makes volumes and missing folders for root alone."""
    volumes, sharers = [f"prosody:{_ACCOUNTS / SERVER}"], []
    for service, names in hosted.items():
        if len(names) == 1:
            volumes.append(f"{service}:{_HOMES / slug(names[0])}")
        else:
            volumes.append(f"{service}:{_SHARED}/{service}")
            sharers += [f"{_SHARED}/{service}/{slug(name)}" for name in names]
    # A guest's account goes to a folder of the host, where its program can read it.
    volumes += [f"./external/{slug(name)}:{_HOMES / slug(name)}" for name in guests]
    volumes += [".:/srv/site:ro", "./runs:/srv/runs", f"{deployment.results}:{_RESULTS}"]
    volumes += ["./external:/srv/external"] if guests else []
    accounts = ["railagents", "accounts", _scenario(deployment), str(_ACCOUNTS)]
    accounts += ["--listen", f"0.0.0.0:{XMPP_PORT}", "--one-run"]
    steps = [
        *([f'mkdir -p "$@" && ln -sf "$@" {_HOMES}'] if sharers else []),
        shlex.join(accounts),
        f"rm -f {_HOMES}/*/{ENDED}",
        f"chown -R {_OWNER} {_ACCOUNTS}" + (f" {_SHARED}" if sharers else ""),
        # What Docker has made goes to the owner of the folder that it is in.
        "find /srv/runs -maxdepth 0 -user root -exec chown --reference=/srv/site {} +",
        f"find {_RESULTS} -maxdepth 0 -user root -exec chown --reference=/srv/runs {{}} +",
        f"chown -R --reference={_RESULTS} {_RESULTS} {_HOMES / MONITOR}",
        *(["chown -R --reference=/srv/site /srv/external"] if guests else []),
    ]
    command = ["sh", "-c", " && ".join(steps), "setup", *sharers]
    return _service(deployment, command, volumes) | {"user": _Quoted("0:0"), "network_mode": "none"}


def _prosody(deployment: Deployment, public: bool) -> dict[str, Any]:
    command = ["prosody", "-F", "--config", str(_ACCOUNTS / SERVER / CONFIGURATION)]
    probe = ["CMD", "bash", "-c", f": </dev/tcp/127.0.0.1/{XMPP_PORT}"]
    return _service(deployment, command, [f"prosody:{_ACCOUNTS / SERVER}"]) | {
        **({"ports": [_Quoted(f"127.0.0.1:{XMPP_PORT}:{XMPP_PORT}")]} if public else {}),
        "restart": _RESTART,
        "depends_on": {"setup": {"condition": "service_completed_successfully"}},
        "healthcheck": {"test": _Words(probe), **_CHECK},
    }


def _agents(
    deployment: Deployment, agents: Society, service: str, names: list[str]
) -> dict[str, Any]:
    command = ["railagents", "agent", _scenario(deployment), *map(slug, names)]
    command += ["--server", f"prosody:{XMPP_PORT}", "--accounts", str(_ACCOUNTS), "--once"]
    command += ["--patience", f"{deployment.patience_s:.10g}"] if deployment.patience_s else []
    # Each agent has a service, so none is to be taken in, however late that starts.
    command += ["--only"] if set(names) & set(agents.hosts.values()) else []
    home = _HOMES / slug(names[0])
    volumes = [f"{service}:{home if len(names) == 1 else _HOMES}"]
    more: dict[str, Any] = {}
    if names == [MONITOR]:
        command = ["sh", "-c", _AS_OWNER_OF_RESULTS, MONITOR, *command, "--out", _RESULTS]
        volumes.append(f"{deployment.results}:{_RESULTS}")
        more["user"] = _Quoted("0:0")
    if names == [MONITOR] and deployment.page:
        host, port = deployment.page
        host = {"localhost": "127.0.0.1"}.get(host, f"[{host}]" if ":" in host else host)
        command += ["--live", "--live-address", f"0.0.0.0:{port}"]
        command += ["--speed", f"{deployment.speed:g}"] if deployment.speed else []
        command += ["--stay", f"{deployment.stay_s:g}"]
        more["ports"] = [_Quoted(f"{host}:{port}:{port}")]
    probe = f"find {home / PULSE} -newermt '10 seconds ago' | grep -q ."
    return _service(deployment, command, volumes) | {
        **more,
        "restart": _RESTART,
        "depends_on": {"prosody": {"condition": "service_healthy"}},
        "healthcheck": {"test": _Words(["CMD-SHELL", probe]), **_CHECK},
    }


class _Words(list[str]):
    """Written on one line."""


class _Quoted(str):
    """Compose implementations disagree on what a bare word such as 0:0 or 1e3 is."""


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(
    _Quoted, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), '"')
)
_Dumper.add_representer(
    _Words,
    lambda dumper, words: dumper.represent_sequence(
        "tag:yaml.org,2002:seq", [_Quoted(word) for word in words], flow_style=True
    ),
)
