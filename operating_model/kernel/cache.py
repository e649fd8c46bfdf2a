"""The compiled kernel on disk: one file for each source, CPU and signature, named by a hash of them.

numba's own cache writes an index and then reuses a numbered file, so a failed write leaves the index pointing at
older code. Here a file is whole and right or is not used. A user's own numba code keeps numba's cache.
"""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from inspect import isfunction
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from operating_model.cache_folder import cache_folder

_PACKAGES = ("operating_model", "harvest_rules")
_MOST_FILES = 24  # a version uses about five, and a cluster's CPUs may share a folder
_CHECKSUM_BYTES = 32


def cached_entry_point(module: ModuleType) -> Callable[[Any], Any]:
    """A decorator that compiles one of `module`'s functions, or loads it if this machine has done so before."""
    source = kernel_digest(module)

    def decorate(function: Any) -> Any:
        dispatcher = numba.njit(nogil=True, _nrt=False, error_model="numpy")(function)
        dispatcher._cache = KernelCache(function.__name__, source)
        return dispatcher

    return decorate


def kernel_digest(module: ModuleType) -> str:
    """A hash of the files of `module` and of our functions that it reaches, and of the constants that they import."""
    digest, modules = hashlib.sha256(), [module]
    for each in modules:  # which grows
        digest.update(Path(str(each.__file__)).read_bytes())
        for name, value in sorted(vars(each).items()):
            if name.startswith("__"):
                continue
            if isinstance(value, np.ndarray):
                digest.update(repr((name, value.dtype, value.tolist())).encode())
            elif isinstance(value, int | float | str | tuple | list | dict | np.generic):
                digest.update(repr((name, _described(value, modules))).encode())
            elif (home := _home(value)) and home not in modules:
                modules.append(home)
    return digest.hexdigest()


def _described(value: Any, modules: list[ModuleType]) -> Any:
    """`value` with our functions named, as their addresses differ in each process. Their modules join `modules`."""
    if is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return [(key, _described(item, modules)) for key, item in value.items()]
    if isinstance(value, tuple | list):
        return [getattr(value, "_fields", ()), *(_described(item, modules) for item in value)]
    if isfunction(getattr(value, "py_func", value)) and (home := _home(value)):
        if home not in modules:
            modules.append(home)
        return home.__name__, value.__qualname__
    return value


def _home(value: Any) -> ModuleType | None:
    """The module of ours that defines something which compiled code can use."""
    value = getattr(value, "py_func", value)
    if isinstance(value, ModuleType):
        # A package's members are whichever of its modules happen to have been imported.
        name = "" if hasattr(value, "__path__") else value.__name__
    elif isinstance(value, type) and not issubclass(value, tuple):
        return None
    else:
        name = str(getattr(value, "__module__", "")) if callable(value) else ""
    return sys.modules[name] if name.partition(".")[0] in _PACKAGES else None


def _folders() -> list[Path]:
    """Where the kernel may be kept, best first."""
    if config.CACHE_DIR:  # type: ignore[attr-defined]
        return [Path(os.path.expanduser(config.CACHE_DIR)) / "cra-mpe"]  # type: ignore[attr-defined]
    return [Path(__file__).parent / "__pycache__", cache_folder() / "kernel"]


class KernelCache(NullCache):
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, name: str, source: str) -> None:
        self._name = name
        self._source = source

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        options = [str(getattr(config, name)) for name in ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE")]
        key = repr((self._source, codegen.magic_tuple(), versions, options, str(signature)))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled function, or None."""
        # numba would refresh the context here. That imports all it needs to compile, which loading does not need.
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders():
            try:
                content = (folder / name).read_bytes()
            except OSError:
                continue
            payload = content[_CHECKSUM_BYTES:]
            if content[:_CHECKSUM_BYTES] == _checksum(name, payload):
                with suppress(OSError):
                    os.utime(folder / name)  # in use, so pruned last
                return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep the compiled function in the first folder that will take it."""
        if cres.library.has_dynamic_globals:  # addresses in this process
            return
        name = self._file_name(sig, cres.codegen)
        payload = dumps(cres._reduce())
        problem = None
        for folder in _folders():
            try:
                _write(folder / name, _checksum(name, payload) + payload)
            except OSError as error:
                problem = f"{folder}: {error.strerror}"
            else:
                _prune(folder)
                return
        logging.getLogger("cra_mpe").info(
            "The compiled %s could not be kept (%s), so it will be compiled again next time.", self._name, problem
        )


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{uuid.uuid4().hex}.kernel")  # if a kill leaves it, it is pruned in its turn
    try:
        temporary.write_bytes(content)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _prune(folder: Path) -> None:
    """Remove the files longest unused, and those that numba's cache held for earlier releases."""
    with suppress(OSError):
        unused = sorted(folder.glob("*.kernel"), key=os.path.getmtime)[:-_MOST_FILES]
        for path in (*unused, *folder.glob("engine._entry_points.*.nb[ic]")):
            path.unlink()
