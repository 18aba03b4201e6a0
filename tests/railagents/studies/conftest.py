import sys

import pytest


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """The folder that a user works in, and keeps a driver in."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield tmp_path
    for name in ("own_driver", "own_pace"):
        sys.modules.pop(name, None)
