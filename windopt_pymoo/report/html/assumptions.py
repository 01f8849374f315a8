"""The section of a report that lists the inputs and the assumptions."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from windopt_pymoo.economics.scenarios import distributions_of
from windopt_pymoo.farm.geometry import SAME_PLACE
from windopt_pymoo.farm.terrain import flat_wind_remark
from windopt_pymoo.farm.turbulence import TurbulenceTable, size_of
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.io.wake_keys import choices_in_use
from windopt_pymoo.metrics.spec import ProblemSpec
from windopt_pymoo.model.farm_model import FarmModel
from windopt_pymoo.report.flow_figures import plot_curves, plot_wind_rose
from windopt_pymoo.report.html.page import Block, drawn, pictures, table
from windopt_pymoo.report.wording import rounded, setting

_KINDS = {
    "WindTable": "A table of flow cases",
    "WeibullWind": "Weibull sectors",
    "WindSeries": "A time series",
    "WindMap": "A map of Weibull sectors",
}
_CHOICES = {
    "rotor_average": {
        "hub": "Wakes are read at the hub",
        "overlap": "Wakes are averaged over the whole rotor (overlap)",
        "cgi7": "Wakes are averaged over seven points of the rotor (cgi7)",
    },
    "added_turbulence": {"none": "None", "crespo": "Crespo and Hernández (crespo)", "frandsen": "Frandsen (frandsen)"},
    "blockage": {"none": "None", "self_similar": "The self-similar induction of each rotor (self_similar)"},
}
_LIMITS_OF_OUTSIDE = (
    "Every AEP, and the money that follows from it, comes from the outside energy model, whose own assumptions are not "
    "known here. The wind, curves and wake above belong to the built-in model. That model guides a search's moves, "
    "and gives the gross AEP and the picture of the wakes. For electrical losses, it also gives the way in which each "
    "turbine's power varies over the year, scaled to the outside model's AEP."
)


def _wakes(model: FarmModel) -> str:
    """Describe the wake models in use. If the scenarios set their own, the model's may not be among them."""
    texts = []
    for solver in model.prepared.wakes.solvers:
        wake = solver.wake
        values = wake.parameters(model.turbines[0].hub_height, model.site.roughness)
        pairs = zip(wake.parameter_names(), values, strict=True)
        parameters = "".join(f", {name} {value:.4g}" for name, value in pairs)
        texts.append(f"{type(wake).__name__}{parameters}, with {wake.superposition} superposition")
    return _by_scenario(texts)


def _choice(model: FarmModel, key: str) -> str:
    """Describe the rotor average, the added turbulence or the blockage in use."""
    return _by_scenario([_CHOICES[key][choices_in_use(solver.wake)[key]] for solver in model.prepared.wakes.solvers])


def _limits_of_wakes(model: FarmModel) -> str:
    """Say what the built-in wake model leaves out."""
    wakes = model.prepared.wakes
    adds_turbulence = any(choices_in_use(solver.wake)["added_turbulence"] != "none" for solver in wakes.solvers)
    is_modelled = {"blockage": wakes.has_blockage, "yaw": False, "turbulence added by wakes": adds_turbulence}
    *others, last = (name for name in is_modelled if not is_modelled[name])
    left_out = f"{', '.join(others)} or {last}" if others else last
    text = f"Wakes come from an engineering model that follows the ground, with no {left_out}. "
    if wakes.has_blockage:
        text += "The blockage is that of the rotors, without the response of the atmosphere, such as gravity waves. "
    effects = "wakes and blockage" if wakes.has_blockage else "wakes"
    return f"{text}A year has 8,760 hours, and the AEP is after {effects} only."


def _by_scenario(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    return distinct[0] if len(distinct) == 1 else "By scenario: " + "; ".join(distinct)


def assumptions(model: FarmModel, spec: ProblemSpec, files: Sequence[str]) -> list[Block]:
    """Return the blocks that show the model's inputs, and the problem's objectives and constraints."""
    solver, site, wind = model.prepared.solver, model.site, model.prepared.solver.wind
    mean = solver.cases.probability @ solver.cases.speed
    air = ", ".join(filter(None, [_varying_turbulence(wind), _listed(wind, Wind)])) or "the same at every height"
    area = site.boundary and f"{site.boundary.geometry.area / 1e6:,.4g} km², setback {site.boundary.setback:g} m"
    whose = "Wind of the first scenario" if model.wind is None else "Wind"
    draws = distributions_of(model.scenarios)
    outside = model.prepared.outside
    rows = {
        "Files": ", ".join(files),
        "Energy": outside and f"From the outside model '{outside.name}'",
        "Wake that guides a search" if outside else "Wake": _wakes(model),
        "Rotor average": _choice(model, "rotor_average"),
        "Added turbulence": _choice(model, "added_turbulence"),
        "Blockage": _choice(model, "blockage"),
        whose: f"{_KINDS.get(type(wind).__name__, 'Flow cases')}, with a mean of {mean:.2f} m/s; {air}",
        "Coordinates": site.crs[:80] if site.crs else "Metres east and north, in no named system",
        "Site": area and f"{area}; excluded zones: {len(site.exclusions)}",
        "Terrain": flat_wind_remark(site, model.prepared.scenarios.winds),
        "Neighbours": ", ".join(each.name for each in model.neighbours),
        "Goals": "; ".join(f"{each.sense} {each.expression}" for each in spec.objectives),
        "Limits": "; ".join(_limits(spec)),
        "Economics": model.economics and _listed(model.economics),
        "Capex items": "; ".join(f"{name}: {item}" for name, item in model.capex_items.items()),
        "Opex items": "; ".join(f"{name}: {item}" for name, item in model.opex_items.items()),
        "Scenarios": model.scenarios and f"{len(model.scenarios):,}, whose own inputs take the place of those here",
        "Drawn at random": "; ".join(f"{name} from {_described(each)}" for name, each in draws.items()),
        "Roads": model.roads and _listed(model.roads),
        "Cables": model.cables
        and f"{_listed(model.cables)}; sections: {', '.join(each.name for each in model.cables.cables)}",
        "Foundations": ", ".join(each.name for each in model.foundations),
        "Installation": model.installation and _listed(model.installation),
        "Export link": model.export and _listed(model.export),
    }
    types = [
        (each.name, each.rated_power_kw, each.diameter, ", ".join(map(rounded, each.hub_heights)), each.cost or None)
        for each in model.turbines
    ]
    return [
        table(["Input", "Value"], [(name, text) for name, text in rows.items() if text]),
        table(["Turbine", "Rated power (kW)", "Rotor (m)", "Hub heights (m)", "Cost"], types),
        pictures(
            the_wind_rose=drawn(lambda ax: plot_wind_rose(wind, ax)),
            the_power_and_thrust_curves=drawn(lambda ax: plot_curves(model.turbines, ax)),
        ),
        Block("text", _LIMITS_OF_OUTSIDE if outside else _limits_of_wakes(model)),
    ]


def _varying_turbulence(wind: Wind) -> str:
    """Describe the wind's table of turbulence. The text is empty if the wind has none."""
    given = wind.turbulence_intensity
    if not isinstance(given, TurbulenceTable):
        return ""
    extent = f"{100 * given.intensity.min():.3g}% to {100 * given.intensity.max():.3g}%"
    return f"turbulence intensity for {size_of(given)} ({extent}, mean {100 * (wind.mean_turbulence or 0):.3g}%)"


def _listed(part: object, kind: type | None = None) -> str:
    """Describe the fields of a dataclass that hold a number other than zero, or some text."""
    values = {each.name: getattr(part, each.name) for each in fields(kind or type(part))}
    return ", ".join(
        setting(name, value) for name, value in values.items() if isinstance(value, int | float | str) and value
    )


def _described(distribution: Any) -> str:
    """Describe one of SciPy's frozen distributions as in "norm(40, scale=5)", and any other by its class name."""
    if not hasattr(distribution, "kwds"):
        return type(distribution).__name__
    given = [*map(str, distribution.args), *(f"{name}={value}" for name, value in distribution.kwds.items())]
    return f"{distribution.dist.name}({', '.join(given)})"


def _limits(spec: ProblemSpec) -> list[str]:
    """Describe each constraint of the problem, including those on the count and the spacing."""
    count = f"{spec.n_min} turbines" if spec.n_min == spec.n_max else f"{spec.n_min} to {spec.n_max} turbines"
    applies = {
        count: spec.n_max < float("inf"),
        f"{spec.n_fixed} fixed": spec.fixed is not None,
        f"{spec.min_spacing:g} m apart": spec.min_spacing > SAME_PLACE,
        f"{spec.min_spacing_diameters:g} diameters apart": bool(spec.min_spacing_diameters),
    }
    return [text for text in applies if applies[text]] + [str(each) for each in spec.constraints]
