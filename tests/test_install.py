"""The package, installed away from the checkout. Its dependencies are borrowed from this Python.

Trains run on the install in test_compose.py's image, so that its kernels are compiled only once.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def call(*words, **keys):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **keys)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git, and a checkout")
    return f"git+{ROOT.as_uri()}"


def install(source, folder):
    """Returns the new environment's `bin` and `site-packages`."""
    home = folder / "environment"
    venv.create(home)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = home / "bin/python", "-m", "pip", "install", "--no-index", "--no-build-isolation"
    call(*pip, "--no-deps", "--ignore-installed", source(folder))
    return home / "bin", packages


def away(folder):
    return {"cwd": folder, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}


def top_level(packages):
    return {path.name for path in packages.iterdir() if path.suffix not in (".pth", ".dist-info")}


@pytest.mark.trial
@pytest.mark.parametrize("source", [git_url, wheel])
def test_an_install_holds_one_package_and_plans_a_bundled_yard(tmp_path, source):
    commands, packages = install(source, tmp_path)
    assert top_level(packages) == {"railagents"}
    said = call(commands / "railagents", "run", "yard-example", "--json", **away(tmp_path))
    assert json.loads(said)["status"] == "completed"
