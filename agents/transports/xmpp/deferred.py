"""Puts off the imports that SPADE and pyjabber make for parts of them that no run uses.

pyjabber's database takes longer to import than all the rest of an agent's process, and SPADE
imports it for a server of its own.
"""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any


@dataclass(frozen=True)
class _Name:
    """What `from module import name` gives. It imports the real thing if it is ever used."""

    _module: str
    _name: str

    def _real(self) -> Any:
        return getattr(importlib.import_module(self._module), self._name)

    def __call__(self, *args: Any, **keys: Any) -> Any:
        return self._real()(*args, **keys)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._real(), name)


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> _Name:
        if name.startswith("_"):
            raise AttributeError(name)
        return _Name(self.__name__, name)


@contextmanager
def deferring(*modules: str) -> Iterator[None]:
    """Only for imports within the context: a user's later ones get the real modules."""
    absent = [name for name in modules if name not in sys.modules]
    sys.modules.update({name: _StandIn(name) for name in absent})
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]
