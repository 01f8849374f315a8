import gc
import os
import signal
import sys

import pytest

# A shell starts a background job with Ctrl-C ignored, and the tests of interruption would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# For speed: full collections walk the compiler's large heap, and idle BLAS threads spin on the other worker's core.
gc.set_threshold(100_000, 20, 100)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def no_report(monkeypatch):
    """Drawing one takes seconds, which the tests of stored runs would spend a hundred times."""
    monkeypatch.setattr("windopt_pymoo.report.html.reports.search_report", lambda *_: None)
    monkeypatch.setattr("windopt_pymoo.report.html.farm.map_of", lambda *_: b"")
    monkeypatch.setattr("windopt_pymoo.report.html.page.drawn", lambda *_: b"")


@pytest.fixture(autouse=True)
def no_figures_left_open():
    """Past 20, pyplot warns in whichever test comes next."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True, scope="session")
def own_cache_of_polars(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
