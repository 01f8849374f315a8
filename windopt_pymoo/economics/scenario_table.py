"""A model's scenarios, checked against the model and arranged as arrays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windopt_pymoo.core.checks import Floats, set_frozen
from windopt_pymoo.economics.parameters import LIMITS, Economics
from windopt_pymoo.economics.scenarios import MOST_SCENARIOS, Scenario, probabilities_of
from windopt_pymoo.errors import InputError
from windopt_pymoo.farm.neighbour import Neighbour, Neighbourhood
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.wakes.base import WakeModel
from windopt_pymoo.wakes.ensemble import Climate


def stacked(columns: dict[str, Floats]) -> Economics:
    """Return an `Economics` whose fields are arrays, without checking them again. Its formulas all broadcast."""
    economics = object.__new__(Economics)
    set_frozen(economics, **columns)
    return economics


class ScenarioTable:
    """The inputs of each scenario of a model. A model without scenarios gets one, which changes nothing.

    Attributes
    ----------
    probability : ndarray
        The probability of each scenario.
    climates : list of Climate
        The parts of each scenario that affect the energy.
    economics : Economics or None
        The economics, in which each field that a scenario changes is an array [scenario, 1].
    economics_by_scenario : list
        The economics of each scenario.
    catalogues, catalogue_of : list
        The distinct lists of turbine types, and the index of the list that each scenario uses.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        wind: Wind | None,
        wake: WakeModel,
        turbines: Sequence[Turbine],
        neighbours: Sequence[Neighbour],
        economics: Economics | None,
        roughness: float | None,
    ) -> None:
        if len(scenarios) > MOST_SCENARIOS:
            raise InputError(f"a model may have at most {MOST_SCENARIOS:,} scenarios, not {len(scenarios):,}")
        for name, uses in Counter(each.name for each in scenarios).most_common(1):
            if uses > 1:
                raise InputError(f"{uses} scenarios are called '{name}'. Give each a name of its own")
        self.scenarios = scenarios or [Scenario("as given")]
        self.probability = probabilities_of(self.scenarios)
        self.climates: list[Climate] = []
        self.catalogues, self.catalogue_of = list[Sequence[Turbine]](), list[int]()
        winds: dict[int, Wind] = {}
        known: dict[tuple[int, ...], tuple[int, Neighbourhood]] = {}  # each catalogue's index, and its neighbours
        for each in self.scenarios:
            if (given := each.wind or wind) is None:
                whose = f", since scenario '{each.name}' has none" if scenarios else ""
                raise InputError(f"the model needs a wind{whose}")
            if id(given) not in winds:
                lacks_shear = (
                    given.reference_height is not None and given.shear_exponent is None and given.roughness is None
                )
                winds[id(given)] = replace(given, roughness=roughness) if lacks_shear else given
            if (key := tuple(map(id, each.turbines))) not in known:
                self.catalogues.append(each._turbines_from(turbines))
                known[key] = len(known), Neighbourhood.of(neighbours, self.catalogues[-1])
            catalogue, neighbourhood = known[key]
            self.catalogue_of.append(catalogue)
            self.climates.append(
                Climate(
                    each.name,
                    winds[id(given)],
                    each.wake or wake,
                    neighbourhood,
                    each.speed_factor,
                    each.sector_factors,
                )
            )
        self.winds = list(winds.values())

        self.economics = economics
        self.economics_by_scenario = [each._economics_from(economics) for each in self.scenarios]
        if changed := {key for each in self.scenarios for key in each.economics}:
            columns = {key: np.array([[getattr(each, key)] for each in self.economics_by_scenario]) for key in changed}
            self.economics = stacked({key: getattr(economics, key) for key in LIMITS} | columns)

    def mean_economics(self, weights: Floats) -> Economics | None:
        """Return the mean economics over the scenarios, with `weights`, which total 1."""
        if self.economics is None:
            return None
        means = {
            key: float(weights @ value[:, 0] if np.ndim(value) else value)
            for key, value in vars(self.economics).items()
        }
        return stacked(means | {"lifetime": round(means["lifetime"])})  # type: ignore[arg-type]
