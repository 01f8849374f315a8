"""The value of export links over random samples, which are the same for every design."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windopt_pymoo.core.checks import Floats, check_float
from windopt_pymoo.economics.cash_flows import Project, annuity_factor, energy_value, net_present_value
from windopt_pymoo.economics.parameters import Economics
from windopt_pymoo.economics.scenario_table import stacked
from windopt_pymoo.economics.scenarios import truncated
from windopt_pymoo.errors import InputError, quiet
from windopt_pymoo.plant.export.catalogue import LinkCatalogue
from windopt_pymoo.plant.export.designs import Bank, LinkDesign
from windopt_pymoo.wakes.flows import HOURS_PER_YEAR

_KINDS = ("cable", "offshore_transformer", "onshore_transformer", "offshore_converter", "onshore_converter")


@dataclass(frozen=True, kw_only=True)
class LinkUncertainty:
    """The uncertainty of the inputs of a transmission study, as standard deviations.

    Each input has a normal distribution, truncated to the input's valid range. A standard deviation of 0 makes the
    input certain. The defaults are from tables 68 and 69 of [1]_, except that of the repair time, which is an
    assumption.

    Parameters
    ----------
    wind_speed : float, default 0.05
        The standard deviation of a factor on all wind speeds, at most 0.15.
    price : float, default 2/13
        The standard deviation of the energy price, as a fraction of its mean.
    equipment_cost : float, default 0.02
        The standard deviation of the cost of the equipment, as a fraction of its mean.
    laying_cost : float, default 0.05
        The standard deviation of the cost of laying the cables, as a fraction of its mean.
    repair_time : float, default 0.2
        The standard deviation of the duration of each repair, as a fraction of its mean.
    price_growth : float, default 0.0005
        The standard deviation of the price growth, as a fraction per year.
    discount_rate : float, default 0.001
        The standard deviation of the discount rate, as a fraction per year.
    lifetime : float, default 1
        The standard deviation of the lifetime in years, at most 20.

    References
    ----------
    .. [1] Serrano González (2012), "Diseño óptimo de parques eólicos de gran dimensión incluyendo análisis de riesgos",
       Universidad de Sevilla.
    """

    wind_speed: float = 0.05
    price: float = 2 / 13
    equipment_cost: float = 0.02
    laying_cost: float = 0.05
    repair_time: float = 0.2
    price_growth: float = 0.0005
    discount_rate: float = 0.001
    lifetime: float = 1.0

    def __post_init__(self) -> None:
        for each in fields(self):
            most = {"lifetime": 20, "wind_speed": 0.15}.get(each.name, 1)
            check_float(f"the uncertainty of {each.name}", getattr(self, each.name), at_least=0, at_most=most)


class DurationCurves(NamedTuple):
    """A farm's power duration curve, at several strengths of the wind."""

    speed_factor: Floats  # [strength], increasing
    power: Floats  # [level], MW
    share: Floats  # [strength, level], of the time


class Outcome(NamedTuple):
    """The NPV and the capex of one link design in each sample, and its mean losses by cause in MWh per year."""

    npv: Floats
    capex: Floats
    losses: dict[str, float]


class LinkSamples:
    """Random samples of the wind, price, lifetime, costs, failures and repair times, shared by all designs."""

    def __init__(
        self,
        economics: Economics,
        uncertainty: LinkUncertainty,
        catalogue: LinkCatalogue,
        km: float,
        wind: DurationCurves,
        samples: int,
        seed: int,
    ) -> None:
        self._catalogue, self._km, self._wind = catalogue, km, wind
        self._uncertainty, self._samples, self._seed = uncertainty, samples, seed
        generator = np.random.default_rng(seed)
        deviations = {
            "price_per_mwh": uncertainty.price * economics.price_per_mwh,
            **{name: getattr(uncertainty, name) for name in ("price_growth", "discount_rate", "lifetime")},
        }
        drawn = {
            name: _normal(name, getattr(economics, name), each, generator.random(samples))
            for name, each in deviations.items()
        }
        self._economics = stacked(vars(economics) | drawn)
        self._equipment_factor = _normal("a cost", 1, uncertainty.equipment_cost, generator.random(samples))
        self._laying_factor = _normal("a cost", 1, uncertainty.laying_cost, generator.random(samples))
        speed_factor = _normal("speed_factor", 1, uncertainty.wind_speed, generator.random(samples))
        # Each sample's wind lies between the duration curve `_lower` and the next, at the fraction `_part` of the way.
        strength = np.interp(speed_factor, wind.speed_factor, np.arange(len(wind.speed_factor)))
        self._lower = np.minimum(strength.astype(np.int64), len(wind.speed_factor) - 2)
        self._part = strength - self._lower
        self._outages: dict[str, list[tuple[Floats, float]]] = {}  # `_downtime` by kind, for 0, 1, 2, ... units

    @cached_property
    def _per_capex_and_mwh(self) -> tuple[Floats, Floats | float]:
        """The change in NPV per unit of capex, and per MWh sold each year, in each sample."""
        nothing = net_present_value(self._economics, Project(0, 0, 0))
        return net_present_value(self._economics, Project(1, 0, 0)) - nothing, energy_value(self._economics)

    @property
    def energy(self) -> float:
        """The mean energy that the farm sends into the link, in MWh per year."""
        return float(self._yearly(self._wind.power).mean())

    def of(self, design: LinkDesign) -> Outcome:
        """Evaluate a design. Its NPV is that of the link alone: minus its cost and the value of its losses."""
        usual = design.losses(self._wind.power)
        total = sum(usual.values(), start=np.zeros(1))
        lost = self._yearly(total)
        means = {
            name: float(self._mean_share @ mw * HOURS_PER_YEAR) for name, mw in usual.items() if name != "curtailed"
        }
        means["failures"] = 0.0
        for bank in design.banks:
            extra = self._yearly(sum(design.losses(self._wind.power, bank).values(), start=-total))
            extra = np.maximum(extra, 0)  # a spare that is out saves nothing
            discounted, plain = self._downtime(bank)
            lost += discounted * extra
            means["failures"] += plain * float(extra.mean())
        laying = design.costs["laying"]
        capex = (sum(design.costs.values()) - laying) * self._equipment_factor + laying * self._laying_factor
        per_capex, per_mwh = self._per_capex_and_mwh
        return Outcome(
            per_capex * capex * self._economics.capex_factor - per_mwh * lost,
            capex * self._economics.capex_factor,
            means,
        )

    def _yearly(self, mw: Floats) -> Floats:
        """Convert MW at each level of the farm's power [level] to MWh per year in each sample [sample]."""
        by_strength = self._wind.share @ mw * HOURS_PER_YEAR
        return by_strength[self._lower] + self._part * np.diff(by_strength)[self._lower]

    @cached_property
    def _mean_share(self) -> Floats:
        """The fraction of the time at each level of the farm's power [level], as a mean over the samples."""
        size = len(self._wind.share)
        chance = np.bincount(self._lower, 1 - self._part, size) + np.bincount(self._lower + 1, self._part, size)
        return chance / self._samples @ self._wind.share

    def _downtime(self, bank: Bank) -> tuple[Floats, float]:
        """Return the fraction of the time in which one of a bank's units is out of service.

        The first result is [sample], with each outage weighted by the present value of energy in its year. The second
        is the plain mean. Each unit fails as an independent Poisson process, and all designs that have that unit share
        its failures.
        """
        known = self._outages.setdefault(bank.kind, [(np.zeros(1), 0.0)])
        failures = getattr(self._catalogue, f"{bank.kind}_failures")
        rate = failures.failures_per_year * (self._km / 100 if bank.kind == "cable" else 1)
        if (share := rate * failures.repair_days / 365) > 0.5:
            raise InputError(
                f"{bank.kind}_failures would keep a unit out {share:.0%} of the time. Check its two numbers"
            )
        life, growth, discount = (
            getattr(self._economics, name) for name in ("lifetime", "price_growth", "discount_rate")
        )
        while len(known) <= bank.units:
            generator = np.random.default_rng([self._seed, _KINDS.index(bank.kind), len(known)])
            sample = np.repeat(np.arange(self._samples), generator.poisson(rate * life))  # [failure]
            year = np.floor(generator.random(len(sample)) * life[sample])
            repair_factor = _normal("a repair time", 1, self._uncertainty.repair_time, generator.random(len(sample)))
            out = failures.repair_days / 365 * repair_factor  # years
            value = ((1 + growth) / (1 + discount))[sample] ** year / (1 + discount[sample])
            discounted = np.bincount(sample, out * value, self._samples) / annuity_factor(discount, growth, life)
            known.append((known[-1][0] + discounted, known[-1][1] + float((out / life[sample]).sum()) / self._samples))
        return known[bank.units]


def _normal(name: str, mean: float, deviation: float, shares: Floats) -> Floats:
    """Return the quantiles at `shares` of a normal distribution, truncated to the valid range of the input `name`."""
    from scipy.stats import norm

    if not deviation:
        return np.full(len(shares), mean)
    with quiet():  # these distributions are truncated by definition, so that needs no note
        return truncated(name, norm(mean, deviation), shares)
