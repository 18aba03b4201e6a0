"""A Prosody of the run's own: its configuration, certificate and accounts, in one folder."""

import hashlib
import hmac
import re
from collections.abc import Mapping
from pathlib import Path

from railagents.running.launch.accounts import write_secret
from railagents.running.launch.certificates import Certificates

CONFIGURATION = "prosody.cfg.lua"

_SCRAM_ROUNDS = 4096

# Debian's stock `limits` module would allow 9 messages a second, and Nagle's algorithm would hold
# a second request back for 40 ms. Its stock garbage collector takes a third of its time.
_CONFIGURATION = """\
-- Written by `railagents accounts`.
run_as_root = true
data_path = {data}
plugin_paths = {{ {folder} }}
certificates = {folder}
log = {{ {{ levels = {{ min = "warn" }}, to = "console" }} }}
c2s_interfaces = {{ {interface} }}
c2s_ports = {{ {port} }}
network_settings = {{ nagle = false, tcp_backlog = 1024 }}
gc = {{ mode = "incremental", threshold = 200, speed = 200 }}
modules_enabled = {{ "tls", "saslauth", "roster", "ping"{more} }}
modules_disabled = {{ "s2s", "s2s_auth_certs", "offline" }}
allow_registration = false
c2s_require_encryption = true
c2s_stanza_size_limit = 256 * 1024
authentication = "internal_hashed"
ssl = {{ certificate = {certificate}, key = {key} }}
VirtualHost {domain}
"""

_CLOSING_TIME = """\
-- Stops Prosody once the agents have all left, or if none comes. One whose connection broke off
-- may be started again, and is waited for.
local changes = 0
local function close_if_empty_for(seconds)
    changes = changes + 1
    local seen = changes
    module:add_timer(seconds, function()
        if seen == changes and next(prosody.full_sessions) == nil then
            prosody.main_thread:run(function() prosody.shutdown("the run is over") end)
        end
    end)
end
module:hook("resource-unbind", function(event)
    local signed_off = event.error == false
    close_if_empty_for(signed_off and 5 or 300)
end)
close_if_empty_for(300)
"""


def write_server(
    folder: Path, domain: str, passwords: Mapping[str, str], certificates: Certificates
) -> None:
    """`passwords` are by JID. The server gets their salted hashes only."""
    write_secret(folder / "certificate.pem", certificates.certificate)
    write_secret(folder / "key.pem", certificates.key)
    write_secret(folder / "authority.pem", certificates.authority)
    accounts = folder / "data" / _file_name(domain) / "accounts"
    runs = tuple({_file_name(jid.partition(".")[0] + ".") for jid in passwords})
    for earlier in accounts.glob("*.dat"):
        if not earlier.name.startswith(runs):
            earlier.unlink()
    for jid, password in passwords.items():
        write_secret(accounts / f"{_file_name(jid.partition('@')[0])}.dat", _scram(jid, password))


def read_certificates(folder: Path) -> Certificates | None:
    try:
        return Certificates(
            *((folder / f"{each}.pem").read_text() for each in Certificates._fields)
        )
    except FileNotFoundError:
        return None


def configure(folder: Path, domain: str, interface: str, port: int, one_run: bool) -> Path:
    """With `one_run`, Prosody stops by itself after the run."""
    folder = folder.resolve()
    text = _CONFIGURATION.format(
        data=_lua(folder / "data"),
        folder=_lua(folder),
        interface=_lua("127.0.0.1" if interface == "localhost" else interface),
        port=port,
        more=', "closing_time"' if one_run else "",
        certificate=_lua(folder / "certificate.pem"),
        key=_lua(folder / "key.pem"),
        domain=_lua(domain),
    )
    if one_run:
        write_secret(folder / "mod_closing_time.lua", _CLOSING_TIME)
    write_secret(folder / CONFIGURATION, text)
    return folder / CONFIGURATION


def _scram(jid: str, password: str) -> str:
    """An account as mod_auth_internal_hashed stores it (RFC 5802, section 3)."""
    salt = hashlib.sha256(jid.encode()).hexdigest()[:32]  # a JID begins with a random word
    salted = hashlib.pbkdf2_hmac("sha1", password.encode(), salt.encode(), _SCRAM_ROUNDS)
    stored_key = hashlib.sha1(hmac.digest(salted, b"Client Key", "sha1")).hexdigest()
    server_key = hmac.digest(salted, b"Server Key", "sha1").hex()
    return (
        f'return {{ iteration_count = {_SCRAM_ROUNDS}; salt = "{salt}"; '
        f'stored_key = "{stored_key}"; server_key = "{server_key}"; }};\n'
    )


def _file_name(name: str) -> str:
    return re.sub("[^A-Za-z0-9]", lambda found: f"%{ord(found[0]):02x}", name)


def _lua(value: object) -> str:
    escaped = re.sub(r'["\\\x00-\x1f]', lambda found: f"\\{ord(found[0]):03d}", str(value))
    return f'"{escaped}"'
