"""Compiles hot loops with numba, into a cache that cannot go stale.

numba builds the functions and constants that a kernel uses into it, but looks only at the kernel's
own file to see whether its cache still holds. So here the cache's files are named after that file
and all that it imports.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

_OURS = ("railagents", "agents", "protocols", "physics", "yard")
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        self._family = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}-"
        self._digest = digest
        name = f"{self._impl.filename_base}.{digest}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load its whole compiler, where finished code needs only its runtime."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        super().save_overload(signature, compiled)
        for path in Path(self.cache_path).glob(f"{self._family}*.nb[ic]"):
            if self._digest not in path.name:
                with suppress(OSError):
                    path.unlink()


@cache
def _sources(module: str) -> frozenset[Path]:
    """A module's file, and those of all our modules that it imports, however indirectly."""
    path = Path(str(sys.modules[module].__file__))
    found = {path}
    for package, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        if package.partition(".")[0] in _OURS:
            modules = [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
            found.update(*(_sources(each) for each in modules if each in sys.modules))
    return frozenset(found)


@cache
def _digest(module: str) -> str:
    texts = b"".join(path.read_bytes() for path in sorted(_sources(module)))
    return hashlib.sha256(texts).hexdigest()[:16]


def compiled(function: F, **options: bool) -> F:
    """No fastmath: every machine must round alike."""
    kernel = numba.njit(error_model="numpy", **options)(function)
    kernel._cache = _Cache(function, _digest(function.__module__))
    return cast(F, kernel)


def in_place(function: F) -> F:
    """A kernel that makes no arrays, and so need not count the references to those it is given."""
    return _widening(compiled(function, _nrt=False, no_cfunc_wrapper=True))


def inlined(function: F) -> F:
    """Like `in_place`, but built into the kernels that call it. Python cannot call it."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _widening(
        cast(F, numba.njit(error_model="numpy", forceinline=True, **options)(function))
    )


def _widening(kernel: F) -> F:
    """numba would compile it again for each constant and each width of integer that it is given."""
    dispatcher: Any = kernel
    if resolve := getattr(kernel, "get_call_template", None):
        dispatcher.get_call_template = lambda kinds, named: resolve([*map(_wide, kinds)], named)
    return kernel


def _wide(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
