"""Real servers and tools for the tests, and what to do where they are missing."""

import os
import shutil
import socket
import subprocess
import time
from collections import Counter

import pytest

from agents.transports.xmpp.settings import Server
from railagents.running.launch import prosody
from railagents.running.launch.accounts import write_secret
from railagents.running.launch.certificates import issue

# Writes down every envelope that the server routes.
TALLY = """
local file = assert(io.open(prosody.paths.data .. "/tally", "a"))
module:hook("message/bare", function(event)
    local stanza = event.stanza
    if stanza.attr.type == "chat" then
        local link = stanza:get_child("link", "urn:railagents:transport:1")
        file:write(stanza.attr.from:match("^[^/]*"), " ", stanza.attr.to or "-", " ",
            link and link.attr.n or "-", " ", #tostring(stanza), "\\n")
        file:flush()
    end
end, 100)
"""

# Writes down who comes and goes.
SESSIONS = """
local file = assert(io.open(prosody.paths.data .. "/sessions", "a"))
for hook, sign in pairs({ ["resource-bind"] = "+ ", ["resource-unbind"] = "- " }) do
    module:hook(hook, function(event)
        file:write(sign, event.session.username, "\\n")
        file:flush()
    end)
end
"""


def require(available, how):
    """Skip without it; but where CI is set, nothing may be skipped."""
    if not available:
        (pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip)(how)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.03)


class Prosody:
    """Debian's Prosody on loopback, configured as `railagents accounts` does it."""

    def __init__(self, folder, domain, registration=False, tally=True, changes=(), port=None):
        require(shutil.which("prosody"), "needs Prosody: apt-get install prosody")
        self.folder, self.port, self.process = folder, port or free_port(), None
        if not (folder / "key.pem").exists():
            prosody.write_server(folder, domain, {}, issue(domain))
        (folder / "data").mkdir(exist_ok=True)
        (folder / "mod_tally.lua").write_text(TALLY)
        (folder / "mod_sessions.lua").write_text(SESSIONS)
        self.configuration = prosody.configure(folder, domain, "127.0.0.1", self.port, False)
        text = self.configuration.read_text().replace('"ping"', '"ping", "sessions"')
        if tally:
            text = text.replace('"ping"', '"ping", "tally"')
        if registration:
            text = text.replace('"ping"', '"ping", "register"')
            # Hashing a password 10,000 times at each login would be most of the server's work.
            allowed = "allow_registration = true default_iteration_count = 16"
            text = text.replace("allow_registration = false", allowed)
        for old, new in changes:
            text = text.replace(old, new)
        self.configuration.write_text(text)
        self.address = f"127.0.0.1:{self.port}"
        self.server = Server("127.0.0.1", self.port, domain, (folder / "authority.pem").read_text())

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with (self.folder / "log").open("a") as log:
            command = ["prosody", "-F", "--config", self.configuration]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(self._listening, "Prosody to listen", 30)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def add_accounts(self, passwords):
        for jid, password in passwords.items():
            user, _, domain = map(prosody._file_name, jid.partition("@"))
            path = self.folder / "data" / domain / "accounts" / f"{user}.dat"
            write_secret(path, prosody._scram(jid, password))

    def accounts(self):
        return list(self.folder.glob("data/*/accounts/*.dat"))

    def routed(self):
        """(sender, receiver, number, bytes) of each envelope, resent ones included."""
        return [line.split() for line in (self.folder / "data/tally").read_text().splitlines()]

    def envelopes(self):
        """How many different envelopes went from each JID to each other."""
        return Counter((a, b) for a, b, _ in {tuple(line[:3]) for line in self.routed()})

    def connected(self):
        """Who was connected after each login and logout: names as they stand in a JID."""
        present, states = Counter(), []
        for line in (self.folder / "data/sessions").read_text().split("\n")[:-1]:
            sign, user = line.split()
            present[user.partition(".")[2]] += 1 if sign == "+" else -1
            states.append(list(present.elements()))
        return states

    def _listening(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
