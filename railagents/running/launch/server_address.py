"""From the server's address that the user gave to the XMPP settings of a run."""

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from agents.transports.xmpp.settings import Server, Settings
from railagents.errors import InputError
from railagents.running.launch.accounts import (
    ACCOUNT,
    home,
    new_password,
    new_run,
    read_account,
    require_domain,
)
from railagents.running.society import society
from railagents.scenario.model import Scenario

ACCOUNTS_VARIABLE = "RAILAGENTS_ACCOUNTS"
DOMAIN_VARIABLE = "RAILAGENTS_DOMAIN"
XMPP_PORT = 5222

_ADDRESS = re.compile(r"(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?")


def host_and_port(address: str, flag: str = "--server", usual: int = XMPP_PORT) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(address)
    if found is None or not 0 < int(found["port"] or usual) < 2**16:
        raise InputError(f'{flag}: "{address}" is not HOST:PORT, as in localhost:{usual}')
    return found["v6"] or found["host"], int(found["port"] or usual)


def external_agents(scenario: Scenario) -> list[str]:
    crossings = (each for line in scenario.all_lines.values() for each in line.level_crossings)
    trains = [each.name for each in scenario.trains if each.external]
    return trains + [each.name for each in crossings if each.external]


def described(scenario: Scenario, name: str) -> str:
    """An external agent, as an error names it."""
    is_train = any(train.name == name for train in scenario.trains)
    return f'{"train" if is_train else "barrier"} "{name}"'


def fingerprint(scenario: Scenario) -> str:
    """Equal for two processes that would play the same run, wherever their files lie."""
    played = scenario.model_dump_json(exclude={"name", "notes"})
    return hashlib.sha256(f"{version('railagents')}\n{played}".encode()).hexdigest()[:16]


def fresh_settings(server: Server, scenario: Scenario) -> Settings:
    """With new accounts for all the agents."""
    cast = society(scenario).cast
    passwords = {name: new_password() for name in cast}
    return Settings(server, new_run(), cast, passwords, fingerprint=fingerprint(scenario))


def settings_with_accounts(
    address: str, scenario: Scenario, folder: Path, names: Iterable[str] | None = None
) -> Settings:
    """For the named agents, or for all but the external ones.

    The dispatcher is offered a place beside its host, unless it is named and has an account.
    """
    host, port = host_and_port(address)
    agents, external = society(scenario), frozenset(external_agents(scenario))
    names = list(agents.builders if names is None else names)
    offered = frozenset(
        name
        for name, beside in agents.hosts.items()
        if beside in names and not (name in names and (home(folder, name) / ACCOUNT).exists())
    )
    names = [name for name in names if name not in offered]
    first, *others = accounts = [read_account(folder, name) for name in names]
    for other in others:
        if (other.run, other.domain) != (first.run, first.domain):
            raise InputError(f'{folder}: "{first.name}" and "{other.name}" are of different runs')
    server = Server(host, port, first.domain, first.authority)
    passwords = {account.name: account.password for account in accounts}
    settings = Settings(server, first.run, agents.cast, passwords, external, fingerprint(scenario))
    return replace(settings, hosts=agents.hosts, offered=offered)


def settings_on(address: str, scenario: Scenario) -> Settings:
    """For a whole run on an existing server: with the user's accounts, or else registered."""
    if folder := os.environ.get(ACCOUNTS_VARIABLE):
        return settings_with_accounts(address, scenario, Path(folder))
    host, port = host_and_port(address)
    if outside := external_agents(scenario):
        raise InputError(
            f"{scenario.name}: {described(scenario, outside[0])} is external and needs an account: "
            "make them with `railagents accounts`, "
            f"and name their folder in {ACCOUNTS_VARIABLE}"
        )
    domain = require_domain(os.environ.get(DOMAIN_VARIABLE) or host, DOMAIN_VARIABLE)
    return replace(fresh_settings(Server(host, port, domain), scenario), register=True)
