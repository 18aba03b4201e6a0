"""Does what `docker compose up` would, without a Docker engine.

The image is a virtual environment, built by the Dockerfile's own COPY and RUN lines. Each service
gets a network namespace on a bridge, its volumes at its own paths, its user, its command and its
restart policy. Nothing here touches the machine's own network or mounts.
"""

import os
import secrets
import shlex
import shutil
import site
import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path

import yaml

from tests.servers import require, wait_until

CHECKOUT = Path(__file__).parents[4]
# The interpreter may lie in root's home, so reading is allowed everywhere; writing is not.
SETPRIV = [
    shutil.which("setpriv"),
    "--inh-caps=+dac_read_search",
    "--ambient-caps=+dac_read_search",
]


def shell(*command, **keys):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **keys)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def read_compose(path):
    """As Debian's docker-compose validates and resolves it."""
    require(shutil.which("docker-compose"), "needs: apt-get install docker-compose")
    return yaml.safe_load(shell("docker-compose", "--file", path, "config").replace("$$", "$"))


def require_namespaces():
    how = "needs root on Linux, and: apt-get install iproute2 util-linux prosody"
    require(all(map(shutil.which, ["ip", "setpriv", "unshare", "prosody"])), how)
    probe = subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True)
    require(probe.returncode == 0, how)


def as_user(user):
    uid, gid = user.split(":")
    return [*SETPRIV, f"--reuid={uid}", f"--regid={gid}", "--clear-groups"]


class Image:
    """Debian's packages and the Python dependencies are this machine's; the rest is built."""

    def __init__(self, folder):
        self.root, self.user, self.workdir = folder, "0:0", folder
        venv = folder / "venv"
        shell(sys.executable, "-m", "venv", "--without-pip", venv)
        [packages] = venv.glob("lib/*/site-packages")
        (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
        (venv / "bin/setpriv").write_text(f'#!/bin/sh\nexec {shlex.join(SETPRIV)} "$@"\n')
        (venv / "bin/setpriv").chmod(0o755)
        self.environment = {"PATH": f"{venv}/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8"}
        for line in (CHECKOUT / "Dockerfile").read_text().replace("\\\n", "").splitlines():
            self._build(*line.split(" ", 1)) if line[:1].isupper() else None

    def _build(self, instruction, words):
        if instruction == "USER":
            self.user = words
        elif instruction == "WORKDIR":
            self.workdir = self.root / words.lstrip("/")
            self.workdir.mkdir(parents=True)
            shell("chown", self.user, self.workdir)
        elif instruction == "ENV":
            pairs = (pair.replace("=/", f"={self.root}/").split("=") for pair in words.split())
            self.environment.update(pairs)
        elif instruction == "COPY":
            *sources, target = words.split()
            for source in map(CHECKOUT.joinpath, sources):
                copy = shutil.copytree if source.is_dir() else shutil.copy
                copy(source, self.workdir / target)
        elif instruction == "RUN" and not words.startswith("apt-get"):
            # pip reads 0 as "no build isolation".
            offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
            command = [*as_user(self.user), "sh", "-c", words]
            shell(*command, cwd=self.workdir, env=self.environment | offline)


class Project:
    def __init__(self, compose_file, image, folder):
        self.services = read_compose(compose_file)["services"]
        self.image, self.folder, self.processes = image, folder, {}
        self._prefix = f"railagents-{secrets.token_hex(3)}"
        self._numbers = {name: number for number, name in enumerate(self.services, 2)}
        self._namespaces = []
        self.restarts = Counter()
        """By each service's policy, since it was last started by hand."""
        self._stopped, self._lock, self._closed = set(), threading.RLock(), threading.Event()
        self._engine = threading.Thread(target=self._restart_by_policy)

    def __enter__(self):
        hosts = "".join(f"{self.address(name)} {name}\n" for name in self.services)
        (self.folder / "hosts").write_text(f"127.0.0.1 localhost\n{hosts}")
        try:
            self._wire()
        except BaseException:
            self.__exit__()
            raise
        self._engine.start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        for name in self.processes:
            self.stop(name)
        for namespace in self._namespaces:
            shell("ip", "netns", "delete", namespace)

    def address(self, name):
        return f"10.77.0.{self._numbers[name]}"

    def volume(self, name):
        return self.folder / "volumes" / name

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def up(self):
        started = set()

        def start(name):
            for other, need in self.services[name].get("depends_on", {}).items():
                start(other)
                if need["condition"] == "service_completed_successfully":
                    assert self.processes[other].wait(120) == 0, self.log(other)
                else:
                    wait_until(lambda other=other: self.healthy(other), f"{other} to be healthy")
            if name not in started:
                started.add(name)
                self.start(name)

        for name in self.services:
            start(name)

    def start(self, name):
        with self._lock:
            self._stopped.discard(name)
            if name not in self.processes or self.processes[name].poll() is not None:
                self.restarts[name] = 0
                self._launch(name)

    def kill(self, name):
        """From within, as when memory runs out."""
        process = self.processes[name]
        process.kill()
        process.wait()

    def stop(self, name):
        """As `docker kill`, after which no policy applies."""
        with self._lock:
            self._stopped.add(name)
            self.kill(name)

    def healthy(self, name):
        assert self.processes[name].poll() is None, self.log(name)
        kind, *words = self.services[name]["healthcheck"]["test"]
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        return self._run(name, command, subprocess.DEVNULL).wait() == 0

    def plug(self, name, state):
        self._ip("bridge", "link", "set", f"port{self._numbers[name]}", state)

    def on_the_bridge(self, *command):
        return shell("ip", "netns", "exec", f"{self._prefix}-bridge", *command)

    def wait(self):
        """Until every service has ended by itself, and well."""
        for name in self.processes:
            wait_until(lambda name=name: self._ended(name), f"{name} to end", 180)
            assert self.processes[name].returncode == 0, f"{name}: {self.log(name)}"

    def _launch(self, name):
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = self._run(name, self.services[name]["command"], log)

    def _due_a_restart(self, name):
        policy, _, times = self.services[name].get("restart", "no").partition(":")
        assert policy in ("no", "on-failure")
        failed = bool(self.processes[name].poll()) and name not in self._stopped
        return failed and policy == "on-failure" and self.restarts[name] < float(times or "inf")

    def _ended(self, name):
        with self._lock:
            return self.processes[name].poll() is not None and not self._due_a_restart(name)

    def _restart_by_policy(self):
        while not self._closed.wait(0.1):
            with self._lock:
                for name in filter(self._due_a_restart, list(self.processes)):
                    self.restarts[name] += 1
                    self._launch(name)

    def _wire(self):
        for name in ["bridge", *self.services]:
            shell("ip", "netns", "add", f"{self._prefix}-{name}")
            self._namespaces.append(f"{self._prefix}-{name}")
            self._ip(name, "link", "set", "lo", "up")
        self._ip("bridge", "link", "add", "bridge0", "up", "type", "bridge")
        self._ip("bridge", "address", "add", "10.77.0.1/24", "dev", "bridge0")
        for name, service in self.services.items():
            if service.get("network_mode") != "none":
                port, far = f"port{self._numbers[name]}", ["netns", f"{self._prefix}-{name}"]
                self._ip("bridge", "link", "add", port, "type", "veth", "peer", "eth0", *far)
                self._ip("bridge", "link", "set", port, "master", "bridge0", "up")
                self._ip(name, "address", "add", f"{self.address(name)}/24", "dev", "eth0")
                self._ip(name, "link", "set", "eth0", "up")

    def _ip(self, name, *words):
        shell("ip", "-netns", f"{self._prefix}-{name}", *words)

    def _run(self, name, command, output):
        # `ip netns exec` also makes a mount namespace, so these mounts are the service's alone.
        service = self.services[name]
        steps = [["mount", "--bind", self.folder / "hosts", "/etc/hosts"]]
        steps.append(["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", "/srv"])
        for volume in service["volumes"]:
            source, target, mode = volume.split(":")
            source = Path(source) if os.sep in source else self.volume(source)
            if not source.is_file():
                source.mkdir(parents=True, exist_ok=True)
            steps.append(["touch", target] if source.is_file() else ["mkdir", "-p", target])
            steps.append(["mount", "--bind", "-o", mode, source, target])
        steps.append(["exec", *as_user(service.get("user", self.image.user)), *command])
        script = " && ".join(shlex.join(map(str, step)) for step in steps)
        return subprocess.Popen(
            ["ip", "netns", "exec", f"{self._prefix}-{name}", "sh", "-c", script],
            cwd=self.image.workdir,
            env=self.image.environment | service.get("environment", {}),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
