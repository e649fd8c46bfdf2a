"""Compiled programs are used again, and never when they are out of date."""

import numpy as np
import pytest

from operating_model.cache_folder import cache_folder

jax = pytest.importorskip("jax")
from jax.experimental.compilation_cache import compilation_cache  # noqa: E402

from stock_assessment.fit import jax_backend, programs  # noqa: E402

X = np.array([1.0, 2.0, 3.0])
_OPTIONS = ("jax_compilation_cache_dir", "jax_compilation_cache_max_size", "jax_persistent_cache_min_compile_time_secs")


@pytest.fixture(autouse=True)
def new_process(monkeypatch, tmp_path):
    """Start with an empty cache, and yield what forgets all but the disk."""
    before = {name: getattr(jax.config, name) for name in _OPTIONS}
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    monkeypatch.setenv("CRA_MPE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(programs, "_programs", {})

    def forget():
        programs._programs.clear()
        programs._own_folder.cache_clear()
        jax.config.update("jax_compilation_cache_dir", None)
        compilation_cache.reset_cache()

    forget()
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    yield forget
    forget()
    for name, value in before.items():
        jax.config.update(name, value)


def total(data=X, power=2.0, picks=(0, 1)):
    xp = jax_backend.JAX.xp
    return float(programs.compiled(lambda x: xp.sum((x * data)[np.array(picks)] ** power), X)(X))


def entries():
    return sorted((cache_folder() / "jax").glob("jit_fit_program*-cache"))


def test_other_data_share_a_program_and_give_their_own_answer():
    assert [total(), total(data=2 * X), total(picks=(0, 2))] == pytest.approx([17, 68, 82])
    assert len(programs._programs) == len(entries()) == 1


def test_a_changed_setting_or_shape_never_meets_an_old_program(new_process):
    for _ in range(2):
        assert [total(), total(power=3.0), total(picks=(0, 1, 2))] == pytest.approx([17, 65, 98])
        assert total(power=2 + 1e-12) > total()
        new_process()


def test_a_later_process_loads_the_program(new_process):
    total()
    (used,) = (cache_folder() / "jax").glob("jit_fit_program*-atime")
    used.write_bytes(bytes(8))
    new_process()
    assert total(data=2 * X) == pytest.approx(68)
    assert len(entries()) == 1 and any(used.read_bytes())  # JAX notes the time of each hit


@pytest.mark.filterwarnings("error")
def test_a_damaged_entry_is_replaced(new_process):
    total()
    entries()[0].write_bytes(b"cut short")
    for _ in range(2):
        new_process()
        assert total() == pytest.approx(17)
    assert entries()[0].stat().st_size > 100


@pytest.mark.filterwarnings("error")
def test_a_cache_that_cannot_be_written_is_done_without():
    cache_folder().write_text("a file, where the folder would be")
    assert total() == pytest.approx(17)


def test_the_users_own_folder_is_used(tmp_path):
    jax.config.update("jax_compilation_cache_dir", str(tmp_path / "own"))
    total()
    assert list((tmp_path / "own").glob("jit_fit_program*")) and not cache_folder().exists()
