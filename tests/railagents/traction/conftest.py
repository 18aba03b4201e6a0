import pytest


@pytest.fixture(scope="session")
def case(cases):
    return lambda name: cases / "energy" / f"{name}.yaml"
