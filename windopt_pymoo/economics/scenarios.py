"""Scenarios of the future: named ones, products of independent factors, and draws from distributions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import reduce
from itertools import product
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from windopt_pymoo.core.checks import Floats, as_tuple, check_float, check_int, column, set_frozen
from windopt_pymoo.economics.parameters import LIMITS, Economics
from windopt_pymoo.errors import InputError, located, note, quiet, suggest
from windopt_pymoo.farm.modes import with_modes_following
from windopt_pymoo.farm.turbine import Turbine
from windopt_pymoo.farm.wind import Wind
from windopt_pymoo.wakes.base import WakeModel

MOST_SCENARIOS = 20_000
_RANGES = LIMITS | {
    "lifetime": (0.5, LIMITS["lifetime"][1]),
    "speed_factor": (0.3, 2.0),
    "sector_factors": (0, math.inf),
}


class Distribution(Protocol):
    """A probability distribution of one input, such as a frozen distribution of `scipy.stats`."""

    def cdf(self, value: float, /) -> float:
        """Return the probability of a draw that is at most `value`."""

    def ppf(self, probabilities: Floats, /) -> Floats:
        """Return the quantiles at some probabilities."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """One possible future, given as changes to a `FarmModel`.

    Whatever the scenario does not mention stays as it is in the model.

    Parameters
    ----------
    name : str
        A name that is unique among the model's scenarios.
    probability : float, optional
        The probability as a fraction. Give one to every scenario, so that they total 1, or to none, which makes them
        equally likely.
    wind : Wind, optional
        A wind climate that replaces the model's.
    speed_factor : float, default 1
        A factor from 0.3 to 2 on every wind speed, and so on the Weibull scale parameter.
    sector_factors : array_like, optional
        Factors on the probabilities of equal sectors, of which the first is centred on north. The total is then scaled
        back to 1.
    turbines : sequence of Turbine, optional
        Types with other curves or costs, which replace the model's types of the same names. Their diameters and hub
        heights must stay the same.
    wake : WakeModel, optional
        A wake model that replaces the model's.
    economics : mapping of str to float, optional
        The arguments of `Economics` that change, such as {"price_per_mwh": 35, "capex_factor": 1.1}.

    Examples
    --------
    >>> poor = wo.Scenario("poor", 0.2, speed_factor=0.95, economics={"price_per_mwh": 35})
    >>> poor.economics
    {'price_per_mwh': 35}
    """

    name: str
    probability: float | None = None
    _: KW_ONLY
    wind: Wind | None = field(default=None, repr=False)
    speed_factor: float = 1.0
    sector_factors: ArrayLike | None = field(default=None, repr=False)
    turbines: Sequence[Turbine] = field(default=(), repr=False)
    wake: WakeModel | None = None
    economics: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a scenario needs a name, not {self.name!r}")
        with located(f"scenario '{self.name}'"):
            if self.probability is not None:
                check_float("probability (a fraction)", self.probability, above=0, at_most=1)
            check_float("speed_factor", self.speed_factor, at_least=0.3, at_most=2)
            if not isinstance(self.wind, Wind | None) or not isinstance(self.wake, WakeModel | None):
                raise InputError("wind must be a Wind object, and wake a WakeModel")
            if not isinstance(self.economics, Mapping):
                raise InputError('economics must be a mapping of what changes, such as {"price_per_mwh": 35}')
            for key in self.economics:
                if key not in LIMITS:
                    raise InputError(f"economics has no '{key}'. {suggest(key, LIMITS)}")
            sectors = None if self.sector_factors is None else column("sector_factors", self.sector_factors, at_least=0)
            set_frozen(
                self,
                turbines=as_tuple("turbines", self.turbines, Turbine),
                economics=dict(self.economics),
                sector_factors=sectors,
            )

    def _economics_from(self, base: Economics | None) -> Economics | None:
        """Return the model's economics `base` with this scenario's changes."""
        if not self.economics:
            return base
        with located(f"scenario '{self.name}'"):
            if base is None:
                raise InputError("it changes the economics, but the model has none")
            return replace(base, **self.economics)  # type: ignore[arg-type]

    def _turbines_from(self, base: Sequence[Turbine]) -> Sequence[Turbine]:
        """Return the model's turbine types `base` with this scenario's replacements."""
        if not self.turbines:
            return base
        known = {turbine.name: turbine for turbine in base}
        for other in self.turbines:
            with located(f"scenario '{self.name}', turbine '{other.name}'"):
                if other.name not in known:
                    raise InputError(f"the model has no such type. {suggest(other.name, known)}")
                if any(getattr(other, key) != getattr(known[other.name], key) for key in ("diameter", "hub_height")):
                    raise InputError("a scenario can change curves and costs, but not the diameter or the hub_height")
                if other.sound_power_dba not in (None, known[other.name].sound_power_dba):
                    raise InputError("a scenario can change curves and costs, but not the sound_power_dba")
            known[other.name] = other
        return with_modes_following(list(known.values()))


def probabilities_of(scenarios: Sequence[Scenario]) -> Floats:
    """Return the probabilities of a complete set of scenarios. They must total 1, or all be left out."""
    given = [each.probability for each in scenarios if each.probability is not None]
    if not given:
        return np.full(len(scenarios), 1 / max(len(scenarios), 1))
    if len(given) < len(scenarios):
        missing = next(each.name for each in scenarios if each.probability is None)
        raise InputError(
            f"scenario '{missing}' has no probability. Give one to each scenario, or to none for equal ones"
        )
    return checked_total("the scenarios' probabilities", np.array(given, dtype=np.float64))


def checked_total(name: str, probabilities: Floats) -> Floats:
    """Check that the probabilities total 1 within rounding, and return them scaled to that total."""
    if abs((total := probabilities.sum()) - 1) > 1e-6:
        raise InputError(f"{name} total {total:.7g}, not 1. Correct them, or leave them all out for equal ones")
    return probabilities / total


class ScenarioSet(Sequence[Scenario]):
    """The base of sequences of scenarios that keep how they were made, so that they can be drawn again."""

    _scenarios: tuple[Scenario, ...]

    def __getitem__(self, index: Any) -> Any:
        return self._scenarios[index]

    def __len__(self) -> int:
        return len(self._scenarios)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)} scenarios>"


class ScenarioProduct(ScenarioSet):
    """A sequence of scenarios with every combination of some independent factors.

    In each combination the probabilities are multiplied, as are the speed factors, and the names are joined by commas.

    Parameters
    ----------
    *factors : sequence of Scenario
        Each factor is a complete set of scenarios: their probabilities total 1, or none is given.

    Raises
    ------
    InputError
        If two factors change the same input other than `speed_factor`, or if the number of combinations is not between
        1 and 20,000.

    Examples
    --------
    >>> winds = [wo.Scenario("calm", speed_factor=0.9), wo.Scenario("windy", speed_factor=1.1)]
    >>> costs = [wo.Scenario("on budget", 0.75), wo.Scenario("overrun", 0.25, economics={"capex_factor": 1.2})]
    >>> scenarios = wo.ScenarioProduct(winds, costs)
    >>> len(scenarios), scenarios[1].name, scenarios[1].probability
    (4, 'calm, overrun', 0.125)
    """

    def __init__(self, *factors: Sequence[Scenario]) -> None:
        self._factors = [
            each if isinstance(each, ScenarioSet) else as_tuple("a factor", each, Scenario) for each in factors
        ]
        if not factors or not 0 < (count := math.prod(map(len, self._factors))) <= MOST_SCENARIOS:
            raise InputError(f"a product must have 1 to {MOST_SCENARIOS:,} scenarios, not {count if factors else 0:,}")
        probabilities = reduce(np.multiply.outer, map(probabilities_of, self._factors)).ravel()
        self._scenarios = tuple(map(_merged, product(*self._factors), probabilities.tolist()))


def _merged(parts: Sequence[Scenario], probability: float) -> Scenario:
    """Return one scenario that has the changes of all `parts`."""
    changes: dict[str, Any] = {}
    economics: dict[str, float] = {}
    for part in parts:
        inputs: dict[str, Any] = {
            "wind": part.wind,
            "wake": part.wake,
            "sector_factors": part.sector_factors,
            "turbines": part.turbines or None,
        }
        own = {key: value for key, value in inputs.items() if value is not None}
        for found, added in ((changes, own), (economics, part.economics)):
            for key in found.keys() & added.keys():
                raise InputError(f"two factors both change {key}, as in '{part.name}'. Keep it in one of them")
            found.update(added)
    speed = math.prod(part.speed_factor for part in parts)
    return Scenario(
        ", ".join(part.name for part in parts), probability, speed_factor=speed, economics=economics, **changes
    )


class SampledScenarios(ScenarioSet):
    """A sequence of equally likely scenarios, drawn from probability distributions.

    They are drawn once, so that every design is evaluated in the same scenarios. Each distribution is truncated to the
    valid range of its input, and the rest of it is scaled up. A lifetime is rounded to whole years.

    Parameters
    ----------
    count : int
        The number of scenarios, at most 20,000.
    distributions : mapping of str to distribution
        A frozen `scipy.stats` distribution, such as `norm(40, 5)`, for each uncertain input, in the unit of that input.
        The inputs are independent. A key is an argument of `Economics`, "speed_factor", or "sector_factors", which is
        drawn separately for each sector.
    method : {"sobol", "monte_carlo"}, default "sobol"
        Whether to use a scrambled Sobol sequence, which covers the distributions more evenly, or independent draws.
    seed : int, default 0
        The seed of the random numbers. The same seed gives the same scenarios.
    sectors : int, default 12
        The number of sectors for "sector_factors".

    Raises
    ------
    InputError
        If an input cannot be sampled, or if more than half of its distribution lies outside its valid range.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> wo.SampledScenarios(64, {"price_per_mwh": norm(40, 5), "speed_factor": norm(1, 0.05)})
    <SampledScenarios of 64 scenarios>
    """

    def __init__(
        self,
        count: int,
        distributions: Mapping[str, Distribution],
        *,
        method: str = "sobol",
        seed: int = 0,
        sectors: int = 12,
    ) -> None:
        check_float("count", check_int("count", count), at_most=MOST_SCENARIOS)
        if not isinstance(distributions, Mapping) or not distributions:
            raise InputError('give distributions by name, such as {"price_per_mwh": scipy.stats.norm(40, 5)}')
        for key in distributions:
            if key not in _RANGES:
                raise InputError(f"'{key}' cannot be sampled. {suggest(key, _RANGES)}")
        self._arguments: dict[str, Any] = {
            "count": count,
            "distributions": dict(distributions),
            "method": method,
            "sectors": sectors,
        }
        self._seed = check_int("seed", seed, at_least=0)
        names = sorted(distributions)
        widths = [check_int("sectors", sectors) if name == "sector_factors" else 1 for name in names]
        shares = np.split(_uniform(count, sum(widths), method, seed), np.cumsum(widths)[:-1], axis=1)
        drawn = {name: truncated(name, distributions[name], share) for name, share in zip(names, shares, strict=True)}
        by_sector = drawn.pop("sector_factors", [None] * count)
        speed = drawn.pop("speed_factor", np.ones((count, 1)))[:, 0].tolist()
        economics = {name: values[:, 0].tolist() for name, values in drawn.items()}
        self._scenarios = tuple(
            Scenario(
                f"draw {i + 1}",
                speed_factor=speed[i],
                sector_factors=by_sector[i],
                economics={name: values[i] for name, values in economics.items()},
            )
            for i in range(count)
        )


def distributions_of(scenarios: Sequence[Scenario]) -> dict[str, Distribution]:
    """Return the distributions from which some scenarios were drawn, by the name of their input."""
    if isinstance(scenarios, ScenarioProduct):
        return {name: each for factor in scenarios._factors for name, each in distributions_of(factor).items()}
    return scenarios._arguments["distributions"] if isinstance(scenarios, SampledScenarios) else {}


def redrawn(scenarios: Sequence[Scenario]) -> Sequence[Scenario]:
    """Return the scenarios with new random draws in place of those that were sampled."""
    if isinstance(scenarios, ScenarioProduct):
        return ScenarioProduct(*map(redrawn, scenarios._factors))
    if isinstance(scenarios, SampledScenarios):
        with quiet():  # the first sample has given the notes on its distributions
            return SampledScenarios(**scenarios._arguments, seed=scenarios._seed + 2**32)
    return scenarios


def _uniform(count: int, width: int, method: str, seed: int) -> Floats:
    """Return uniform numbers in [0, 1), as [count, width]."""
    from scipy.stats import qmc

    if method == "monte_carlo":
        return np.random.default_rng(seed).random((count, width))
    if method != "sobol":
        raise InputError(f"unknown method '{method}'. {suggest(method, ['sobol', 'monte_carlo'])}")
    return qmc.Sobol(width, rng=np.random.default_rng(seed)).random_base2((count - 1).bit_length())[:count]


def truncated(name: str, distribution: Distribution, shares: Floats) -> Floats:
    """Return the quantiles at `shares` of a distribution that is truncated to the valid range of the input `name`."""
    low, high = _RANGES.get(name, (0, math.inf))
    try:
        first, last = distribution.cdf(np.nextafter(low, -math.inf)), distribution.cdf(high)
    except (AttributeError, TypeError):
        raise InputError(
            f"{name} needs a frozen scipy.stats distribution such as norm(40, 5), not {distribution!r}"
        ) from None
    if np.ndim(first) or math.isnan(first):
        raise InputError(f"the distribution of {name} has parameters that it does not allow")
    if (kept := last - first) < 0.5:
        raise InputError(
            f"{1 - kept:.0%} of the distribution of {name} lies outside {low:g} to {high:g}. Check its unit"
        )
    if kept < 0.99:
        note(f"{1 - kept:.1%} of the distribution of {name} lies outside {low:g} to {high:g}, and is not drawn")
    values = np.clip(distribution.ppf(first + np.clip(shares, 1e-12, 1 - 1e-12) * kept), low, high)
    return np.floor(values + 0.5).astype(np.int64) if name == "lifetime" else values
