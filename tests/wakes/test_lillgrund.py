"""The comparison with Lillgrund's measurements: its script agrees with PyWake, and its page with the script."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import MODELS, wake

import windopt_pymoo as wo

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks/lillgrund.py")))


# By PyWake 2.6.20: the efficiency in % from 0°, 42° and 120°, the mean absolute error and the bias.
@pytest.mark.parametrize(
    ("model", "efficiencies", "errors"),
    [
        (wake("jensen"), [49.912, 41.806, 34.335], (4.48, -1.20)),
        (wo.Bastankhah(), [48.016, 37.967, 27.494], (7.02, 1.87)),
        (wo.TurbOPark(), [48.231, 40.194, 35.625], (4.68, -3.04)),
        (wo.Niayifar(), [57.518, 50.994, 43.926], (3.64, 1.06)),
        (wo.Blondel2020(), [40.606, 32.708, 27.569], (8.46, -8.21)),
        (wo.Blondel2023(), [48.888, 41.282, 33.582], (4.57, -2.19)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_efficiencies_and_their_errors_are_pywakes(script, model, efficiencies, errors):
    found = script.efficiency(model)
    assert found[[0, 14, 40]] == pytest.approx(efficiencies, abs=0.02 if model.name == "blondel2023" else 0.002)
    assert script.errors(found) == pytest.approx(errors, abs=0.006)


def test_the_page_has_the_errors_of_every_model(script):
    rows = [script.table_row(label, script.efficiency(model)) for label, model in script.built_in_wakes().items()]
    assert len(rows) == len(MODELS)
    assert set(rows) <= set((ROOT / "docs/validation.md").read_text().splitlines())
