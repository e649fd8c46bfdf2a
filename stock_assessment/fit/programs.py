"""Compiling a function once: its program is kept in memory and on disk, apart from its data.

A program is found by its own text, so a changed model cannot meet an old program. On disk, JAX
adds its version, the compiler's options and XLA's flags to that key.
"""

import os
import shutil
import threading
import warnings
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import jax
from jax.experimental.compilation_cache import compilation_cache

from operating_model.cache_folder import cache_folder

_MOST_BYTES = 250_000_000  # on disk; the programs longest unused go first
_MOST_IN_MEMORY = 8
_UNREADABLE = "Error reading persistent compilation cache entry for 'jit_fit_program'"
# The arrays are too small to gain from XLA's own threads, and the cores are for the chains.
_ONE_THREAD: dict[str, str | bool] = {"xla_cpu_multi_thread_eigen": False, "xla_cpu_experimental_ynn_fusion_type": ""}

_programs: dict[bytes, Callable[..., Any]] = {}
_making: dict[bytes, threading.Lock] = {}  # a thread waits only for a program that it needs itself
_bookkeeping = threading.Lock()


def compiled(function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
    """`function`, compiled for arguments shaped like `example`.

    The arrays that it closes over are passed in as arguments, so that functions which differ only
    in those arrays' values share a program.
    """
    traced, result = jax.make_jaxpr(function, return_shape=True)(*example)
    structure = jax.tree.structure(result)
    data = jax.device_put(traced.consts)

    def fit_program(data: list[Any], arguments: list[Any]) -> list[Any]:
        return jax.core.eval_jaxpr(traced.jaxpr, data, *arguments)

    # Unused arguments are kept, so that the text says where each of the others comes.
    program = _program(jax.jit(fit_program, keep_unused=True).lower(data, jax.tree.leaves(example)))
    return lambda *arguments: jax.tree.unflatten(structure, program(data, jax.tree.leaves(arguments)))


def _program(lowered: jax.stages.Lowered) -> Callable[..., Any]:
    key = sha256(lowered.as_text().encode()).digest()
    with _bookkeeping:
        folder = _own_folder()
        making = _making.setdefault(key, threading.Lock())
    with making:
        program = _programs.get(key) or _load_or_compile(lowered, folder)
        with _bookkeeping:
            _programs.pop(key, None)
            _programs[key] = program
            if len(_programs) > _MOST_IN_MEMORY:
                del _programs[next(iter(_programs))]
    return program


def _load_or_compile(lowered: jax.stages.Lowered, folder: Path | None) -> Callable[..., Any]:
    """JAX warns of a damaged entry each time and never replaces it, so our own folder is then emptied."""
    if folder is None:
        return _compile(lowered)
    warnings.filterwarnings("error", _UNREADABLE)
    try:
        return _compile(lowered)
    except UserWarning:
        shutil.rmtree(folder, ignore_errors=True)
        compilation_cache.reset_cache()
        warnings.filterwarnings("ignore", _UNREADABLE)
        return _compile(lowered)


def _compile(lowered: jax.stages.Lowered) -> Callable[..., Any]:
    try:
        return lowered.compile(compiler_options=_ONE_THREAD)
    except jax.errors.JaxRuntimeError:  # a release of JAX without these options
        return lowered.compile()


@cache
def _own_folder() -> Path | None:
    """Turn on JAX's cache in the user's cache folder, unless they chose a place for it or it cannot be written."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ or jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        return None
    folder = cache_folder() / "jax"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError:
        return None
    jax.config.update("jax_compilation_cache_dir", str(folder.resolve()))
    jax.config.update("jax_compilation_cache_max_size", _MOST_BYTES)
    compilation_cache.reset_cache()
    return folder
