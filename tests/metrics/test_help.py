"""`help` shows the text of each metric, and not that of its class."""

import copy
import pickle
import pydoc
from functools import partial

import pytest

import windopt_pymoo as wo
from windopt_pymoo.metrics.metric import METRICS, Metric

BUILT_IN = [name for name in wo.__all__ if isinstance(getattr(wo, name), Metric)]


def help_text(thing):
    return pydoc.render_doc(thing, renderer=pydoc.plaintext)


def span(farm, scale=1.0):
    """The extent from west to east."""
    return scale * float(farm.layout.x.max() - farm.layout.x.min())


@pytest.fixture(autouse=True)
def _forget_own_metrics():
    before = dict(METRICS)
    yield
    METRICS.clear()
    METRICS.update(before)


@pytest.mark.parametrize("name", BUILT_IN)
def test_help_shows_the_text_of_a_built_in_metric(name):
    metric = getattr(wo, name)
    assert metric.__doc__.splitlines()[0] in help_text(metric)
    assert type(metric).__doc__.splitlines()[0] not in help_text(metric)
    assert [each for each in BUILT_IN if getattr(wo, each).__doc__ == metric.__doc__] == [name]
    if metric.needs:
        assert f"`{metric.needs}`" in help_text(metric)


def test_help_gives_the_meaning_and_the_unit():
    assert "Net present value" in help_text(wo.npv)
    assert "MWh a year" in help_text(wo.aep)


@pytest.mark.parametrize("function", [span, partial(span, scale=1e-3)], ids=["function", "partial"])
def test_a_users_metric_keeps_its_docstring_even_in_a_copy(function):
    metric = wo.metric(better="lower")(function)
    for each in (metric, copy.deepcopy(metric), pickle.loads(pickle.dumps(metric))):
        assert "The extent from west to east." in help_text(each)
        assert str(each) == "span"


def test_a_users_metric_needs_no_docstring():
    metric = copy.copy(wo.metric(lambda farm: 1.0))
    assert "A user's own metric" in help_text(metric)
