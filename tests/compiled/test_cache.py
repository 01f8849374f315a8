"""The cache of compiled kernels, and compiling in a second process."""

import time

import numba
import pytest

import windopt_pymoo as wo
from windopt_pymoo.compiled import background
from windopt_pymoo.compiled.cache import KernelCache
from windopt_pymoo.compiled.jit import inlined, kernel
from windopt_pymoo.compiled.signatures import declared_signature
from windopt_pymoo.runner import warm_up
from windopt_pymoo.space.placement import sort_slots

SOURCE = '''
FACTOR = 2.0
UNUSED = 1


@inlined
def scaled(x):
    """Return x times the factor."""
    return x * FACTOR


@kernel
def entry(x):
    return scaled(x) + 1
'''


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, for the kernels that are defined from now on."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


def defined(source, folder):
    """The kernel of a module with this source, as a new process would import it."""
    (folder / "edited.py").write_text(source)
    names = {"__name__": "windopt_pymoo.compiled.jit", "inlined": inlined, "kernel": kernel}
    exec(compile(source, folder / "edited.py", "exec"), names)
    return names["entry"]


@pytest.mark.parametrize(
    ("before", "after", "value", "is_compiled"),
    [
        ("UNUSED = 1", "# a comment\nUNUSED = 5", 7, False),
        ("times the factor", "scaled", 7, False),
        ("FACTOR = 2.0", "FACTOR = 3.0", 10, True),
        ("x * FACTOR", "x - FACTOR", 2, True),
    ],
)
def test_only_an_edit_that_a_kernel_can_reach_recompiles_it(folder, before, after, value, is_compiled):
    assert defined(SOURCE, folder)(3.0) == 7
    edited = defined(SOURCE.replace(before, after), folder)
    assert edited(3.0) == value
    assert bool(edited.stats.cache_misses) == is_compiled


@pytest.mark.parametrize("length", [0, 100])
def test_a_file_that_was_cut_short_is_replaced(folder, length):
    defined(SOURCE, folder)(3.0)
    (file,) = folder.glob("entry-*.nbc")
    file.write_bytes(file.read_bytes()[:length])
    assert defined(SOURCE, folder)(3.0) == 7
    assert len(file.read_bytes()) > length


def test_a_second_process_compiles_into_the_cache(folder, monkeypatch):
    monkeypatch.setattr(sort_slots, "_cache", KernelCache(sort_slots.py_func, sort_slots.targetctx))
    monkeypatch.setattr(background, "_handled", set())
    monkeypatch.setattr(background, "thread_count", lambda: 2)
    signature = declared_signature(sort_slots.py_func)
    assert sort_slots.is_missing_on_disk(signature)
    background.compile_in_background([sort_slots])
    while sort_slots.is_missing_on_disk(signature):  # the test's timeout ends this if the process has failed
        time.sleep(0.1)
    assert sort_slots._cache.load_overload(signature, sort_slots.targetctx).signature.args == signature


def test_kernels_are_called_with_the_types_for_which_they_are_compiled_ahead(monkeypatch):
    kernels = []
    monkeypatch.setattr(warm_up, "compile_in_background", kernels.extend)
    wo.solve(wo.Study.from_name("example-npv").problem, generations=2, seed=0)
    assert len(kernels) > 3
    for each in kernels:
        assert each.signatures == [declared_signature(each.py_func)]
