"""Every layout under every wake model, after Romero Barrera (2023, 5.3.2 and 6.3)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from windopt_pymoo.core.checks import check_float
from windopt_pymoo.economics.wake_scenarios import declared_scenarios
from windopt_pymoo.errors import InputError, located, note
from windopt_pymoo.evaluation.inputs import wakes_of
from windopt_pymoo.farm.layout import Layout
from windopt_pymoo.farm.site import Site
from windopt_pymoo.farm.wind import WindTable, atmosphere_of
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.studies.variation import note_without_blockage
from windopt_pymoo.wakes.base import WakeModel, wake_model

Wakes = Mapping[str, WakeModel | str] | Sequence[WakeModel | str]

Factor = dict[Any, Any]
"""The values that one input takes in a comparison, by their labels."""

_WITHOUT_COSTS: dict[str, Any] = {"roads": None, "cables": None, "capex_items": {}, "opex_items": {}}


def labelled(name: str, given: Any) -> Factor:
    """Return a factor's values by label. A label is a mapping's key, the value's name, or its class and position."""
    if isinstance(given, Mapping):
        return {label: _reusable(value) for label, value in given.items()}
    are_several = isinstance(given, Iterable) and not isinstance(given, str)
    values = [_reusable(each) for each in given] if are_several else [given]
    labels = [each if isinstance(each, str | int | float) else getattr(each, "name", None) for each in values]
    for index, each in enumerate(values):
        if labels[index] is None:
            labels[index] = str(each) if isinstance(each, tuple | list | None) else f"{type(each).__name__} {index + 1}"
    if not values or len(set(labels)) < len(labels):
        raise InputError(f"{name} needs one or more distinct values. To tell alike ones apart, give a mapping by label")
    return dict(zip(labels, values, strict=True))


def _reusable(value: object) -> object:
    """Turn an iterator into a tuple, because a factor's value is used by many runs."""
    return tuple(value) if isinstance(value, Iterator) else value


def require_model(model: object, caller: str) -> None:
    """Raise `InputError` for anything but a `FarmModel`. A problem's objectives and constraints would be ignored."""
    if not isinstance(model, FarmModel):
        raise InputError(f"{caller} takes a FarmModel, such as problem.model, not a {type(model).__name__}")


def wake_for(model: FarmModel, wake: WakeModel | str) -> WakeModel:
    """Return the wake model. A name gives the default parameters, unless it names the wake model of `model`."""
    if not isinstance(wake, str):
        return wake
    for own in wakes_of(model):
        if wake == getattr(own, "name", None):
            return own
    other = wake_model(wake)
    if any(own.blockage not in (None, "none") for own in wakes_of(model)):
        note_without_blockage(wake)
    return other


def cross_model(model: FarmModel, layouts: Mapping[Any, Layout], wakes: Wakes, *, spacing: float) -> pd.DataFrame:
    """Evaluate every layout under every wake model, and rank the layouts by how well they hold up.

    The `score` is equation 6.1 of [1]_. It is 1 at the energy without wakes. It is 0 at the energy of the same turbines
    in one line that always lies along the wind.

    Parameters
    ----------
    model : FarmModel
        The model whose wake model is replaced, in its scenarios too. Any `energy_model` is left out, with a note.
    layouts : mapping of name to Layout
        The layouts to evaluate.
    wakes : sequence or mapping
        The wake models, as names or objects. A name means the default parameters, unless it names the wake model of
        `model`.
    spacing : float
        The distance between the turbines of the line, in m.

    Returns
    -------
    DataFrame
        One row per `layout` and `wake`, with `aep_mwh`, `efficiency` and `score`, and the layout's `mean_score` and
        `worst_score` over the wake models. The highest `mean_score` comes first.

    References
    ----------
    .. [1] Romero Barrera (2023), "Diseño de algoritmos metaheurísticos para el problema de colocación de turbinas
       eólicas sobre el terreno", sections 5.3.2 and 6.3.
    """
    require_model(model, "cross_model")
    if not isinstance(layouts, Mapping) or not layouts:
        raise InputError('give the layouts by name, as in {"first": layout}')
    flows = model.prepared.wakes.blend(model.prepared.scenarios.probability)
    spacing = check_float("spacing", spacing, above=0)
    along = WindTable(270, flows.speed, flows.weight / flows.weight.sum(), **atmosphere_of(model.prepared.solver.wind))
    lines = [Layout(spacing * np.arange(len(each)), 0, each.type, each.hub_height) for each in layouts.values()]
    if outside := model.prepared.outside:
        note(
            f"the table across wake models comes from built-in models alone, without the energy_model '{outside.name}'"
        )
    rows = []
    for label, wake in labelled("wakes", wakes).items():
        with located(f"wake {label}"):
            scenarios = [replace(each, wake=None) for each in declared_scenarios(model.scenarios)]
            under = replace(model, wake=wake_for(model, wake), scenarios=scenarios, energy_model=None, **_WITHOUT_COSTS)
            row = FarmModel(
                wind=along, turbines=model.turbines, wake=under.wake, site=Site(roughness=model.site.roughness)
            )
        for name, found, worst in zip(layouts, under.energy(layouts.values()), row.energy(lines), strict=True):
            score = 1 - (1 - found.efficiency) / (1 - worst.efficiency) if worst.efficiency < 1 else 1.0
            rows.append((name, label, found.aep_mwh, found.efficiency, score))
    table = pd.DataFrame(rows, columns=["layout", "wake", "aep_mwh", "efficiency", "score"])
    scores = table.groupby("layout", sort=False)["score"]
    table = table.assign(mean_score=scores.transform("mean"), worst_score=scores.transform("min"))
    return table.sort_values("mean_score", ascending=False, kind="stable", ignore_index=True)
