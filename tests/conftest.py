import os
from pathlib import Path

import pytest

from tests.servers import Prosody

pytest_plugins = ["tests.cpu_times"]
pytest.register_assert_rewrite("tests.railway")

QUICK_SEEDS = 3
# These begin, so that no core idles at the end while another finishes one of them.
LONGEST = {"launch", "studies", "test_docs.py", "test_imported_timetables.py", "test_install.py"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a property test, `make test` runs the first few seeds, and `make trials` the rest."""
    for item in items:
        seed = getattr(item, "callspec", None) and item.callspec.params.get("seed")
        if isinstance(seed, int) and seed >= QUICK_SEEDS:
            item.add_marker(pytest.mark.trial)
    items.sort(key=lambda item: LONGEST.isdisjoint(item.nodeid.partition("::")[0].split("/")))


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def public():
    """The folder of other people's data, which the project does not ship."""
    folder = os.environ.get("RAILAGENTS_PUBLIC")
    if not folder:
        pytest.skip("set RAILAGENTS_PUBLIC to the folder that docs/architecture.md describes")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def prosody(tmp_path_factory):
    """For all the tests that leave their server as it is. Each run has accounts of its own."""
    with Prosody(tmp_path_factory.mktemp("prosody"), "localhost", registration=True) as server:
        yield server


@pytest.fixture
def server(prosody, monkeypatch):
    """That Prosody's address, for a run whose agents register."""
    monkeypatch.setenv("SSL_CERT_FILE", str(prosody.folder / "authority.pem"))
    return f"localhost:{prosody.port}"
