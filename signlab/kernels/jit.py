"""The two decorators that every compiled function uses."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty: infinities stay meaningful, sums keep their order.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}
_IMPORT = re.compile(r"^from signlab\.kernels(?:\.(\w+) import| import (\([^)]*\)|.*))", re.M)


def kernel(function: Function) -> Function:
    """Compile an entry point: it releases the GIL and is cached on disk."""
    # numba's cache sees edits to the function's own file only. Its file name comes from the
    # qualified name, so a digest of the imported kernels there makes it see those too.
    function.__qualname__ += "_" + _digest(function.__module__.rpartition(".")[2])
    return cast(Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a helper into its callers. It does no reference counting, so it cannot allocate."""
    return cast(Function, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


@cache
def _digest(module: str) -> str:
    """Hash a kernel module's source together with that of the kernel modules it imports."""
    path = Path(__file__).with_name(f"{module}.py")
    if not path.is_file():
        return ""
    source = path.read_text(encoding="utf-8")
    imported = re.findall(r"\w+", " ".join(a or b for a, b in _IMPORT.findall(source)))
    return hashlib.sha256("".join([source, *map(_digest, imported)]).encode()).hexdigest()[:8]
